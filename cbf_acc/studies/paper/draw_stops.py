"""The figures of the hard stop."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from cbf_acc.studies.figures import BLACK, BLUE, GREEN, GREY, PURPLE, RED, label, new_figure
from cbf_acc.studies.paper.results import Results
from cbf_acc.studies.paper.stops import CONTROLLERS, Stop

TIME, ACCEL = "Time [s]", "Acceleration [m/s²]"
SHOWN = 14.0  # [s] everything has stopped by then
COLOURS = (BLUE, RED, GREEN, PURPLE)  # the paper's, for nominal, CBF and ISSf
AXES = {"speed": "Speed [m/s]", "gap": "Gap D [m]", "h": "Barrier h [m]"}


def ideal(results: Results) -> Figure:
    figure, (lead, *panels) = new_figure(2, 2, (5.2, 3.0))
    leader = results.ideal["ISSf"]
    _plot(lead, leader, leader.lead_accel, color=BLACK)
    label(lead, TIME, ACCEL, "The stand-in leader")
    _compare(panels, results.ideal, "Ideal truck")
    return figure


def replayed(results: Results) -> Figure:
    figure, panels = new_figure(1, 3)
    _compare(panels, results.replayed, "Ideal truck under the replayed d(t)")
    return figure


def fitted(results: Results) -> Figure:
    figure, panels = new_figure(1, 3)
    _compare(panels, {name: results.fitted[name] for name in CONTROLLERS}, "Fitted truck")
    return figure


def actuation(results: Results) -> Figure:
    figure, panels = new_figure(2, 3, (4.4, 2.9))
    for name, response, error in zip(CONTROLLERS, panels[:3], panels[3:], strict=True):
        stop = results.fitted[name]
        _plot(response, stop, stop.command, color=BLACK, label="Commanded u")
        _plot(response, stop, stop.accel, color=RED, label="Actual dv/dt")
        _plot(error, stop, stop.disturbance, color=BLACK)
        response.set_ylim(-8.5, 2.5)
        error.set_ylim(-6.5, 6.5)
        label(response, TIME, ACCEL, f"{name}, until contact" if stop.contact else name, "lower right")
        label(error, TIME, "d = dv/dt - u [m/s²]")
    return figure


def labelled_experiments(results: Results) -> Figure:
    figure, panels = new_figure(1, 3)
    stops = {
        f"{rerun.road.label}: ε₀ = {rerun.road.eps0:g}, λ = {rerun.road.lambda_:g}": rerun.whole
        for rerun in results.reruns
        if rerun.road.label
    }
    _compare(panels, dict(sorted(stops.items())), "Fitted truck")
    return figure


def hard_stop(results: Results) -> Figure:
    """The README's picture."""
    figure, panels = new_figure(1, 3, (3.3, 2.9))
    _compare(panels, results.fitted, "A hard stop, simulated")
    return figure


def _compare(panels: list[Any], stops: Mapping[str, Stop], title: str) -> None:
    longest = max(stops.values(), key=lambda stop: stop.time[-1])
    _plot(panels[0], longest, longest.lead_speed, color=BLACK, linestyle="--", label="Leader")
    for axes, (quantity, words) in zip(panels, AXES.items(), strict=True):
        first = quantity == "speed"
        axes.axhline(0.0, color=GREY, lw=1)
        for (name, stop), colour in zip(stops.items(), COLOURS, strict=False):
            values = getattr(stop, quantity)
            _plot(axes, stop, values, color=colour, label=name if first else None)
            if stop.contact:
                marked = "Contact" if quantity == "gap" else None
                axes.plot(stop.time[-1], values[-1], "X", color=colour, label=marked)
        label(axes, TIME, words, title if first else "", "upper right")


def _plot(axes: Any, stop: Stop, values: Any, **style: Any) -> None:
    shown = (stop.time >= 0.0) & (stop.time <= SHOWN)
    axes.plot(stop.time[shown], values[shown], **style)
    axes.set_xlim(0.0, SHOWN)
