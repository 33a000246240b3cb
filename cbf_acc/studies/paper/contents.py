"""What the page says and shows, in order."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from cbf_acc.studies.paper import draw_design, draw_pendulum, draw_stops, tables
from cbf_acc.studies.paper.published import CITATION, PEAK_DISTURBANCE
from cbf_acc.studies.paper.results import Results
from cbf_acc.studies.paper.stops import PAPER
from cbf_acc.studies.paper.tables import Table


class Picture(NamedTuple):
    file: str
    draw: Callable[[Results], Figure]
    caption: str


Section = tuple[str, list[str | Table | Picture]]


def contents(results: Results) -> list[Section]:
    return [_what_is_ours(), _pendulum(results), _design(results), _hard_stop(results), _road(results)]


def _what_is_ours() -> Section:
    return "What is ours, and not the paper's", [
        f"This page recomputes {CITATION}. Every curve is simulated; only the entries marked paper or road "
        "are theirs. Their photographs, schematics and the spread between repeated runs cannot be computed.",
        "The leader. Their recorded stop is not published. Our stand-in, hard_brake, goes from 16 m/s to rest "
        "at up to 10 m/s².",
        "The truck. Theirs was real. Ours answers through a delay and a lag; its gain, its bias and the length "
        "of the run-up are fitted to their table of nine experiments. Agreement with that table is therefore "
        "a fit, and the leave-one-out error is the fairer test.",
        "The stop guard, in the run marked Guarded. None of this was tried on a vehicle, and none of it is "
        "safety-certified.",
    ]


def _pendulum(results: Results) -> Section:
    return "The theory and the inverted pendulum", [
        Picture("functions.png", draw_pendulum.shaping_functions, "The functions that shape the filters."),
        tables.pendulum_validity(results),
        Picture("pendulum.png", draw_pendulum.undisturbed, "The pendulum without a disturbance."),
        Picture("pendulum_sets.png", draw_pendulum.enlarged_sets, "What each ISSf design promises."),
        Picture("pendulum_disturbed.png", draw_pendulum.disturbed, "The pendulum under the disturbance."),
        tables.pendulum_runs(results),
    ]


def _design(results: Results) -> Section:
    return "The truck's barrier and policies", [
        tables.parameters(results),
        Picture("headway.png", draw_design.headway, "The safe gap, and the paper's check of the barrier."),
        "The condition only binds where Lg h = 0, on the line vL = 36.7 + 2 v. That line misses the speeds "
        "driven, so there the barrier is valid for want of anything to check. With the leader at 0 to 20 m/s, "
        "it lies where the truck reverses at 8 to 18 m/s. We search the safe set; the paper's definition asks "
        "for every gap, and a negative enough one breaks the condition anywhere on the line.",
        tables.truck_validity(results),
        Picture("policies.png", draw_design.policies, "The cruise controller's two policies."),
    ]


def _hard_stop(results: Results) -> Section:
    return "The hard stop", [
        tables.hard_stops(results),
        "A contact ends a run, so its smallest h is that up to the contact.",
        Picture("stop_ideal.png", draw_stops.ideal, "Undisturbed, from the paper's start at 27.4 m."),
        Picture("stop_fitted.png", draw_stops.fitted, "On the fitted truck: our stand-in for the road."),
        Picture(
            "actuation.png",
            draw_stops.actuation,
            f"The fitted truck. Under the CBF, |d| peaks at {results.peak_disturbance['cbf']:.1f} m/s²; "
            f"on the road it was about {PEAK_DISTURBANCE:g}. Under the ISSf it peaks at "
            f"{results.peak_disturbance['issf']:.1f}, against the design's δ of {PAPER.filter.delta:g}. "
            "At rest we count d as zero.",
        ),
        Picture(
            "stop_replayed.png",
            draw_stops.replayed,
            "The paper's disturbed simulation: the d(t) of the CBF run above, replayed under each controller.",
        ),
        Picture("hard_stop.png", draw_stops.hard_stop, "The fitted truck again, with our stop guard as well."),
    ]


def _road(results: Results) -> Section:
    wrong = [
        f"ε₀ = {rerun.road.eps0:g}, λ = {rerun.road.lambda_:g} "
        f"(ours {rerun.fitted.h_min:.2f} m, road {rerun.road.h_min:.2f} m)"
        for rerun in results.reruns
        if (rerun.fitted.h_min >= 0.0) != (rerun.road.h_min >= 0.0)
    ]
    return "The nine road experiments", [
        "In metres, with eps0 in s³/m and lambda in 1/m. h_min runs from the leader's braking until the truck "
        "has stopped. The shift is the gap when the leader brakes, less 25 m. Left out is the result on a "
        "truck fitted to the other eight. Design B settles slowly, and on our truck is still falling back when "
        "the leader brakes; it alone pins down the run-up, so it is badly predicted when left out.",
        tables.road_experiments(results),
        f"Designs on which we and the road disagree whether h ≥ 0 held: {'; '.join(wrong) or 'none'}.",
        tables.errors(results),
        tables.fitted_truck(results),
        Picture("fit.png", draw_design.fit_quality, "The error of each experiment."),
        Picture("designs.png", draw_design.parameter_map, "The choice of ε₀ and λ."),
        Picture("experiments.png", draw_stops.labelled_experiments, "The four designs that the paper labels."),
    ]
