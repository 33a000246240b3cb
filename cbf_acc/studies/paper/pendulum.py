"""The paper's inverted pendulum, under the general filters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from cbf_acc.studies.paper.published import PENDULUM_DESIGNS, PendulumDesign
from cbf_acc.theory import Barrier, cbf_filter, exponential_eps, h_star, issf_filter, linear
from cbf_acc.theory.barrier import Vector

MASS, LENGTH, GRAVITY = 2.0, 1.0, 10.0
INERTIA = MASS * LENGTH**2
ANGLE, RATE = 0.25, 0.5  # [rad], [rad/s] a and b of the safe ellipse
GAIN = 0.6  # of the nominal controller, on angle and rate alike
ALPHA = linear(0.2)
START = (-0.1, 0.5)
DELTA = 0.75  # [N m]
PULSES = ((0.0, 5.0, DELTA), (5.0, 10.0, 0.0), (10.0, 15.0, -DELTA), (15.0, 20.0, 0.0))  # from, to, torque
DOMAIN = ((-1.0, -2.0), (1.0, 2.0))  # low and high, for the validity check


@dataclass(frozen=True, eq=False)
class Swing:
    name: str
    disturbed: bool
    time: Vector
    states: Vector  # a row of angles and a row of rates
    design: PendulumDesign | None = None

    @property
    def h(self) -> Vector:
        return np.asarray(ellipse(self.states))


def ellipse(x: Any, cross: float = 1.0) -> Any:
    """h. Angle and rate may be arrays."""
    angle, rate = x[0] / ANGLE, x[1] / RATE
    return 1.0 - angle**2 - rate**2 - cross * angle * rate


def pendulum_barrier(cross: float = 1.0) -> Barrier:
    return Barrier(
        f=lambda x: (x[1], GRAVITY / LENGTH * math.sin(x[0])),
        g=lambda _: (0.0, 1.0 / INERTIA),
        h=lambda x: ellipse(x, cross),
        alpha=ALPHA,
        gradient=lambda x: (
            -(2.0 * x[0] / ANGLE + cross * x[1] / RATE) / ANGLE,
            -(2.0 * x[1] / RATE + cross * x[0] / ANGLE) / RATE,
        ),
    )


BARRIER = pendulum_barrier()


def nominal(x: Vector) -> Vector:
    return np.array([-INERTIA * (GRAVITY / LENGTH * math.sin(x[0]) + GAIN * (x[0] + x[1]))])


def filtered(x: Vector) -> Vector:
    return cbf_filter(BARRIER, x, nominal(x))


def guarantee(eps0: float, lambda_: float) -> float:
    return h_star(ALPHA, exponential_eps(eps0, lambda_), DELTA)


def swings() -> list[Swing]:
    """Nominal and CBF undisturbed; then, disturbed, the CBF and the three ISSf designs."""
    return [
        Swing("Nominal", False, *_integrate(nominal, False)),
        Swing("CBF", False, *_integrate(filtered, False)),
        Swing("CBF", True, *_integrate(filtered, True)),
        *map(_robust_swing, PENDULUM_DESIGNS),
    ]


def _robust_swing(design: PendulumDesign) -> Swing:
    eps = exponential_eps(design.eps0, design.lambda_)
    path = _integrate(lambda x: issf_filter(BARRIER, x, nominal(x), eps), True)
    return Swing(f"ISSf ε₀ = {design.eps0:g}, λ = {design.lambda_:g}", True, *path, design)


def _integrate(controller: Callable[[Vector], Vector], disturbed: bool) -> tuple[Vector, Vector]:
    def slope(_: float, x: Vector, push: float) -> Vector:
        return np.asarray(np.add(BARRIER.f(x), np.multiply(BARRIER.g(x), controller(x) + push)))

    times, paths, state = [], [], np.array(START)
    for begin, end, torque in PULSES:
        grid, push = np.linspace(begin, end, 1001), torque if disturbed else 0.0
        path = solve_ivp(slope, (begin, end), state, "LSODA", grid, args=(push,), rtol=1e-8, atol=1e-10).y
        state = path[:, -1]
        times.append(grid)
        paths.append(path)
    return np.concatenate(times), np.hstack(paths)
