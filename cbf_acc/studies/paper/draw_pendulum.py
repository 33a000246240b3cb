"""The figures of the paper's theory sections."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cbf_acc.studies.figures import BLACK, BLUE, GOLD, GREEN, GREY, PURPLE, RED, label, new_figure
from cbf_acc.studies.paper import pendulum
from cbf_acc.studies.paper.published import PENDULUM_DESIGNS
from cbf_acc.studies.paper.results import Results
from cbf_acc.theory import constant_eps, eps0_for, exponential_eps, linear, odd_power

PHASE = ("Angle θ [rad]", "Rate dθ/dt [rad/s]")
DESIGN_STYLES = ((BLACK, "-"), (RED, "--"), (GREEN, "-"))  # the paper's colours


def shaping_functions(_: Results) -> Figure:
    figure, (direct, inverse, margins) = new_figure(1, 3)
    r = np.linspace(-1.5, 1.5, 301)
    for name, alpha in (("r / 2", linear(0.5)), ("r", linear(1.0)), ("r³", odd_power(3)), ("r⁵", odd_power(5))):
        direct.plot(r, list(map(alpha, r)), label=name)
        inverse.plot(r, list(map(alpha.inverse, r)), label=f"of {name}")
    direct.set_ylim(-2.0, 2.0)
    margins.plot(r, list(map(constant_eps(1.0), r)), label="constant")
    for rate in (0.5, 1.0):
        margins.plot(r, list(map(exponential_eps(1.0, rate), r)), label=f"exp({rate:g} r)")
    margins.plot(r, 1.0 + np.tanh(2.0 * r), label="1 + tanh(2 r)")
    label(direct, "r [-]", r"$\alpha(r)$ [-]", "Extended class-K functions")
    label(inverse, "r [-]", r"$\alpha^{-1}(r)$ [-]", "Their inverses")
    label(margins, "r [-]", "ε(r) [-]", "Admissible ε: positive, never decreasing")
    return figure


def undisturbed(results: Results) -> Figure:
    figure, (phase, barrier) = new_figure(1, 2, (5.6, 4.4))
    angles, rates = np.meshgrid(np.linspace(-0.45, 0.45, 61), np.linspace(-0.75, 1.05, 61))
    slack = np.vectorize(_nominal_slack)(angles, rates)
    phase.contourf(angles, rates, slack, [slack.min(), 0.0], colors=[PURPLE], alpha=0.2)
    phase.fill([], [], color=PURPLE, alpha=0.2, label="The filter overrides")
    _safe_set(phase)
    ends = np.array([-0.45, 0.45])
    phase.plot(ends, -pendulum.RATE / (2.0 * pendulum.ANGLE) * ends, color=BLACK, lw=1, label="$L_g h = 0$")
    for swing, colour in zip(results.swings[:2], (BLUE, RED), strict=True):
        phase.plot(*swing.states, "--", color=colour, label=swing.name)
        barrier.plot(swing.time, swing.h, color=colour, label=swing.name)
    phase.plot(*pendulum.START, "o", color=BLACK, markersize=4, label="Start")
    barrier.axhline(0.0, color=GREY, lw=1)
    label(phase, *PHASE, "Phase portrait", legend=None)
    phase.legend(ncols=3, fontsize=8, loc="upper center")
    label(barrier, "Time [s]", "h [-]", "The barrier")
    return figure


def enlarged_sets(_: Results) -> Figure:
    figure, (contours, sets) = new_figure(1, 2, (5.6, 4.4))
    lambdas = np.linspace(0.0, 15.0, 151)
    for level in (-0.05, -0.1, -0.2, -0.55, -1.0):
        eps0 = [eps0_for(pendulum.ALPHA, level, pendulum.DELTA, rate) for rate in lambdas]
        contours.plot(eps0, lambdas, color=GREY, lw=1)
        place = min(int(np.searchsorted(eps0, 6.0)), 135)
        contours.annotate(
            f"h* = {level:g}", (eps0[place], lambdas[place]), fontsize=8, ha="center", backgroundcolor="white"
        )
    _safe_set(sets)
    for design, (colour, style) in zip(PENDULUM_DESIGNS, DESIGN_STYLES, strict=True):
        h_star = pendulum.guarantee(design.eps0, design.lambda_)
        name = f"ε₀ = {design.eps0:g}, λ = {design.lambda_:g}"
        contours.plot(design.eps0, design.lambda_, "o", color=colour, label=name, clip_on=False)
        sets.plot(*_level_curve(h_star), style, color=colour, label=f"{name}: h* = {h_star:.3f}")
    contours.set(xscale="log", xlim=(0.05, 12.0), ylim=(0.0, 15.0))
    sets.set_ylim(-1.25, 0.8)
    label(contours, "ε₀ [1/(N² m² s)]", "λ [-]", "Contours of h*", "center right")
    label(sets, *PHASE, "The enlarged sets h ≥ h*", "lower left")
    return figure


def disturbed(results: Results) -> Figure:
    figure, (push, phase, barrier) = new_figure(1, 3, (4.4, 4.2))
    begins, ends, torques = zip(*pendulum.PULSES, strict=True)
    push.stairs(torques, [*begins, ends[-1]], baseline=None, color=BLACK, lw=1.5)
    _safe_set(phase)
    for swing, (colour, style) in zip(results.swings[2:], ((BLUE, "-"), *DESIGN_STYLES), strict=True):
        phase.plot(*swing.states, style, color=colour, lw=1.2)
        barrier.plot(swing.time, swing.h, style, color=colour, label=swing.name)
    barrier.axhline(0.0, color=GREY, lw=1)
    barrier.set_ylim(bottom=-6.5)
    label(push, "Time [s]", "d [N m]", "The disturbance")
    label(phase, *PHASE, "Phase portrait (colours as on the right)")
    label(barrier, "Time [s]", "h [-]", "The barrier", "lower right")
    return figure


def _nominal_slack(angle: float, rate: float) -> float:
    state = np.array([angle, rate])
    h, lf_h, lg_h = pendulum.BARRIER.lie_derivatives(state)
    return lf_h + float(lg_h @ pendulum.nominal(state)) + pendulum.ALPHA(h)


def _level_curve(level: float) -> Any:
    turn = np.linspace(0.0, 2.0 * np.pi, 200)
    rays = np.array([pendulum.ANGLE * np.cos(turn), pendulum.RATE * np.sin(turn)])
    return rays * np.sqrt((1.0 - level) / (1.0 - pendulum.ellipse(rays)))


def _safe_set(axes: Any) -> None:
    axes.fill(*_level_curve(0.0), color=GOLD, alpha=0.35, label="Safe set h ≥ 0")
