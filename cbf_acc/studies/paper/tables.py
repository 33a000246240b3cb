"""Our numbers beside the paper's, as text cells, for the page and the terminal."""

from typing import NamedTuple

from cbf_acc.config import Config, find_setting
from cbf_acc.studies.paper import pendulum
from cbf_acc.studies.paper.fit import FIXED
from cbf_acc.studies.paper.published import PARAMETERS
from cbf_acc.studies.paper.results import Results
from cbf_acc.studies.paper.stops import Stop
from cbf_acc.theory import Validity

NOT_GIVEN = "not given"


class Table(NamedTuple):
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


def pendulum_runs(results: Results) -> Table:
    rows: list[tuple[str, ...]] = []
    said = ("leaves", "stays", "leaves", "stays", "stays", NOT_GIVEN)
    for swing, paper in zip(results.swings, said, strict=True):
        stars, h_min = ("", ""), swing.h.min()
        if design := swing.design:
            stars = f"{pendulum.guarantee(design.eps0, design.lambda_):.4f}", f"{design.h_star:g}"
        ours = "stays" if h_min >= 0.0 else "leaves"
        rows.append((swing.name, "yes" if swing.disturbed else "no", f"{h_min:.4f}", ours, paper, *stars))
    header = ("Controller", "Disturbed", "Smallest h", "Safe set, ours", "Paper", "h*, ours", "Paper")
    return Table(header, rows)


def pendulum_validity(results: Results) -> Table:
    found = zip(results.pendulum_validity.items(), ("valid", "invalid"), strict=True)
    rows = [(f"h {name}", *_validity(validity), paper) for (name, validity), paper in found]
    return Table(("Candidate", "Ours", "Least Lf h + alpha(h)", "At (θ, dθ/dt)", "Paper"), rows)


def truck_validity(results: Results) -> Table:
    rows = [(found.domain, *_validity(found.validity)) for found in results.truck_validity]
    return Table(("Speeds, with h ≥ 0", "Ours", "Least Lf h + alpha(h) [m/s]", "At (D, v, vL, aL)"), rows)


def parameters(_: Results) -> Table:
    ours = Config()
    rows: list[tuple[str, ...]] = [
        (key, find_setting(key).unit, f"{ours[key]:g}", f"{paper:g}") for key, paper in PARAMETERS.items()
    ]
    rows.append(
        ("D_go = D_st + v_max / kappa", "m", f"{ours.ccc.D_st + ours.ccc.v_max / ours.ccc.kappa:g}", "30")
    )
    return Table(("Setting", "Unit", "Our default", "Paper"), rows)


def hard_stops(results: Results) -> Table:
    settings = (
        ("Ideal truck", results.ideal, ("broken", "held", NOT_GIVEN)),
        ("Ideal truck, replayed d(t)", results.replayed, ("broken", "broken", "held")),
        ("Fitted truck (paper: the road)", results.fitted, ("broken", "broken", "held", "not in the paper")),
    )
    rows = [
        (f"{setting}: {name}", *_outcome(stop, paper))
        for setting, stops, said in settings
        for (name, stop), paper in zip(stops.items(), said, strict=True)
    ]
    return Table(("Run", "Smallest h [m]", "Smallest gap [m]", "h ≥ 0, ours", "Paper"), rows)


def road_experiments(results: Results) -> Table:
    rows = []
    for rerun in results.reruns:
        road, ours, blind = rerun.road, rerun.fitted, rerun.left_out
        numbers = (rerun.h_star, road.h_star, ours.h_min, blind.h_min, road.h_min)
        shifts = (rerun.ideal_gap_shift, ours.gap_shift, blind.gap_shift, road.gap_shift)
        rows.append(
            (road.label, f"{road.eps0:g}", f"{road.lambda_:g}", *(f"{n:.2f}" for n in numbers + shifts))
        )
    header = ("", "eps0", "lambda", "h*", "h*, paper", "h_min", "h_min, left out", "h_min, road")
    return Table((*header, "shift, ideal", "shift", "shift, left out", "shift, road"), rows)


def errors(results: Results) -> Table:
    names = ("Fitted to all nine", "Each left out of its fit", "Fitted, counting the creep to 20 s")
    rows: list[tuple[str, ...]] = [
        (name, *(f"{value} of 9" if key == "signs" else f"{value:.2f}" for key, value in found.items()))
        for name, found in zip(names, results.errors.values(), strict=True)
    ]
    return Table(
        ("Error against the road [m]", "h_min RMS", "h_min worst", "signs right", "gap RMS", "gap worst"), rows
    )


def fitted_truck(results: Results) -> Table:
    names = ("Gain", "Bias [m/s^2]", "Cruise before the stop [s]")
    rows: list[tuple[str, ...]] = [
        (name, f"{value:.3g}", f"{min(blind):.3g} to {max(blind):.3g}")
        for name, value, *blind in zip(names, results.fit.truck, *results.fit.left_out, strict=True)
    ]
    rows += [(f"{key} [{find_setting(key).unit}]", f"{value:g}", "not fitted") for key, value in FIXED.items()]
    return Table(("Parameter", "Value", "With one experiment left out"), rows)


def _validity(validity: Validity) -> tuple[str, ...]:
    if validity.worst_state is None:
        return "valid", "Lg h is never 0", ""
    state = ", ".join(f"{round(value, 2) + 0.0:g}" for value in validity.worst_state)
    return "valid" if validity else "invalid", f"{validity.margin:.3f}", state


def _outcome(stop: Stop, paper: str) -> tuple[str, ...]:
    ours = "held" if stop.h_min >= 0.0 else "broken"
    differs = paper in ("held", "broken") and paper != ours
    gap = "contact" if stop.contact else f"{stop.gap_min:.2f}"
    return f"{stop.h_min:.2f}", gap, f"{ours} (disagrees)" if differs else ours, paper
