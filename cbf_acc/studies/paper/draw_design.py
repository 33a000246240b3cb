"""The figures of the truck's design: its barrier, its policies, and the choice of eps0 and lambda."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from cbf_acc.control.laws import ccc_accel, safe_gap
from cbf_acc.studies.figures import BLACK, BLUE, GOLD, GREEN, GREY, RED, label, new_figure
from cbf_acc.studies.paper.headway import truck_barrier
from cbf_acc.studies.paper.results import Results, ideal_gap_shift
from cbf_acc.studies.paper.stops import PAPER
from cbf_acc.theory import eps0_for, exponential_eps, h_star, linear

SPEED, LEAD_SPEED = "Truck's speed v [m/s]", "Leader's speed $v_L$ [m/s]"
SHIFT = "Steady gap - 25 m [m]"


def headway(_: Results) -> Figure:
    figure, (surface, line, check) = new_figure(1, 3, (4.4, 3.8))
    settings, top = PAPER.filter, PAPER.ccc.v_max
    speeds = np.linspace(0.0, top, 41)
    gaps = [[safe_gap(settings, speed, lead_speed) for speed in speeds] for lead_speed in speeds]
    figure.colorbar(surface.contourf(speeds, speeds, gaps, 12, cmap="viridis"), label="Safe gap [m]")
    label(surface, SPEED, LEAD_SPEED, "The headway surface")

    lead_speeds = np.linspace(0.0, 3.0 * top, 61)
    powerless = -(settings.c1 + settings.c4 * lead_speeds) / (2.0 * settings.c3)
    checked = lead_speeds <= top
    line.fill([0, top, top, 0], [0, 0, top, top], color=GOLD, alpha=0.35, label="Speeds driven")
    line.plot(powerless, lead_speeds, color=BLACK, lw=1, label="$L_g h = 0$")
    line.plot(powerless[checked], lead_speeds[checked], color=RED, lw=3, label="Checked on the right")
    label(line, SPEED, LEAD_SPEED, "Where the command has no hold on h", "upper left")

    for gap in (0.0, 10.0, 20.0, 30.0):
        pairs = zip(powerless[checked], lead_speeds[checked], strict=True)
        check.plot(lead_speeds[checked], [_worst_margin(gap, *pair) for pair in pairs], label=f"Gap {gap:g} m")
    check.set_ylim(bottom=0.0)
    label(check, LEAD_SPEED, r"$L_f h + \alpha(h)$ [m/s]", "Validity, at the worst $a_L$", "lower right")
    return figure


def policies(_: Results) -> Figure:
    figure, (by_gap, by_speed) = new_figure(1, 2, (4.4, 3.0))
    gaps, speeds = np.linspace(0.0, 40.0, 81), np.linspace(0.0, 30.0, 61)
    # At rest, with one gain 1 and the other 0, the command is that policy alone.
    range_only, speed_only = replace(PAPER.ccc, A=1.0, B=0.0), replace(PAPER.ccc, A=0.0, B=1.0)
    by_gap.plot(gaps, [ccc_accel(range_only, gap, 0.0, 0.0) for gap in gaps])
    by_speed.plot(speeds, [ccc_accel(speed_only, 0.0, 0.0, speed) for speed in speeds])
    label(by_gap, "Gap D [m]", "V(D) [m/s]", "Range policy")
    label(by_speed, LEAD_SPEED, "$W(v_L)$ [m/s]", "Speed policy")
    return figure


def parameter_map(results: Results) -> Figure:
    figure, (plane, trade) = new_figure(1, 2, (6.0, 4.8))
    alpha, delta = linear(PAPER.filter.alpha), PAPER.filter.delta
    lambdas = np.linspace(0.0, 0.75, 76)
    for level in (-3.0, -4.0, -6.0, -10.0, -20.0, -40.0):
        eps0 = [eps0_for(alpha, level, delta, rate) for rate in lambdas]
        plane.plot(eps0, lambdas, color=GREY, lw=0.8)
        place = min(int(np.searchsorted(eps0, 2.0)), 56)
        plane.annotate(
            f"h* = {level:g} m", (eps0[place], lambdas[place]), fontsize=8, ha="center", backgroundcolor="white"
        )
    for rerun in results.reruns:
        road = rerun.road
        plane.plot(road.eps0, road.lambda_, "o", color=_verdict(road.h_min), ms=6)
        plane.plot(road.eps0, road.lambda_, "s", color=_verdict(rerun.fitted.h_min), ms=12, mfc="none", mew=1.5)
        plane.annotate(road.label, (road.eps0, road.lambda_), (9, 7), textcoords="offset points")
        colour = BLUE if road.lambda_ else BLACK
        trade.plot(-road.h_star, road.gap_shift, "o", color=colour, ms=5)
        trade.plot(-rerun.h_star, rerun.fitted.gap_shift, "s", color=colour, ms=8, mfc="none")
        trade.annotate(road.label, (-road.h_star, road.gap_shift), (6, 6), textcoords="offset points")
    for rate, colour, style in ((0.0, BLACK, "-"), (0.25, BLUE, "-"), (0.5, BLUE, "--")):
        designs = np.geomspace(0.7 if rate == 0.0 else 0.05, 6.0, 40)
        depths = [-h_star(alpha, exponential_eps(eps0, rate), delta) for eps0 in designs]
        shifts = [ideal_gap_shift(eps0, rate) for eps0 in designs]
        trade.plot(depths, shifts, style, color=colour, lw=1, label=f"Ideal truck, λ = {rate:g} 1/m")
    for axes in (plane, trade):
        axes.plot([], [], "o", color=GREY, label="Road (paper)")
        axes.plot([], [], "s", color=GREY, mfc="none", ms=9, label="Fitted truck (ours)")
    plane.fill([], [], color=GREEN, label="h ≥ 0 held")
    plane.fill([], [], color=RED, label="h ≥ 0 broken")
    plane.set(xscale="log", xlim=(0.2, 8.0), ylim=(-0.04, 0.75))
    trade.set_xscale("log")
    for axes, ticks in ((plane, (0.2, 0.5, 1, 2, 5)), (trade, (1, 3, 10, 30, 100, 300))):
        axes.set_xticks(ticks, [str(tick) for tick in ticks])
        axes.minorticks_off()
    label(plane, "ε₀ [s³/m]", "λ [1/m]", "The nine designs, and contours of h*", "upper right")
    label(trade, "-h* [m]", SHIFT, "Guarantee against gap (blue: λ > 0)", "upper left")
    return figure


def fit_quality(results: Results) -> Figure:
    figure, panels = new_figure(1, 2, (6.0, 3.8))
    names = [f"{rerun.road.eps0:g}\n{rerun.road.lambda_:g}\n{rerun.road.label}" for rerun in results.reruns]
    places = np.arange(len(names))
    for axes, quantity, title in zip(panels, ("h_min", "gap_shift"), ("Smallest h", "Steady gap"), strict=True):
        for run, name, offset in (("fitted", "Fitted to all nine", -0.2), ("left_out", "Left out", 0.2)):
            errors = [getattr(getattr(r, run), quantity) - getattr(r.road, quantity) for r in results.reruns]
            axes.bar(places + offset, errors, 0.4, label=name)
        axes.set_xticks(places, names)
        label(axes, "ε₀ [s³/m] over λ [1/m]", "Ours - road [m]", title)
    return figure


def _worst_margin(gap: float, speed: float, lead_speed: float) -> float:
    barrier, margins = truck_barrier(PAPER.filter), []
    for lead_accel in (-PAPER.envelope.lead_brake_max, PAPER.filter.lead_accel_max):
        h, lf_h, _ = barrier.lie_derivatives((gap, speed, lead_speed, lead_accel))
        margins.append(lf_h + barrier.alpha(h))
    return min(margins)


def _verdict(h_min: float) -> str:
    return GREEN if h_min >= 0.0 else RED
