"""The truck's response: a gain, limits of power and brakes, a dead time and a first-order lag."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from cbf_acc.sim.truck import LOWEST_POWER_SPEED
from cbf_acc.studies.identify.drive import Floats, Stretch

GRID = 0.01  # [s]


class Actuation(NamedTuple):
    """The defaults do exactly as told."""

    delay: float = 0.0
    lag: float = 0.0
    gain: float = 1.0  # when braking
    throttle_excess: float = 0.0  # what the gain is higher by when accelerating
    brake: float = math.inf
    power: float = math.inf


def response(model: Actuation, stretches: Sequence[Stretch]) -> Floats:
    """The mean acceleration over each window, without bias."""
    return np.concatenate([_response(model, stretch) for stretch in stretches])


def _response(model: Actuation, stretch: Stretch) -> Floats:
    times, commands = stretch.times, stretch.commands
    asked = model.gain * commands + model.throttle_excess * np.maximum(commands, 0.0)
    strongest = model.power / np.maximum(stretch.speeds, LOWEST_POWER_SPEED) - stretch.resistance
    asked = np.maximum(np.minimum(asked, strongest), -model.brake)
    # The force also meets the resistance, as that was when the command was given.
    force = asked + stretch.resistance

    # Working with the speed gained keeps unevenly timed commands exact.
    grid = np.arange(times[0], times[-1] + GRID, GRID)
    gained = np.interp(grid, times, _integral(force, times))
    if model.lag > 0.0:
        left = math.exp(-GRID / model.lag)
        lagged, _ = lfilter([1.0 - left], [1.0, -left], np.diff(gained) / GRID, zi=[left * force[0]])
        gained -= model.lag * np.append(force[0], lagged)
    lost = _integral(stretch.resistance, times)
    before, after = (
        np.interp(edge - model.delay, grid, gained) - np.interp(edge, times, lost)
        for edge in (stretch.starts, stretch.ends)
    )
    mean: Floats = (after - before) / (stretch.ends - stretch.starts)
    return mean


def _integral(held: Floats, times: Floats) -> Floats:
    return np.append(0.0, np.cumsum(held[:-1] * np.diff(times)))
