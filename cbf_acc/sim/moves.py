"""A leader scripted as moves. A campaign compiles `drive` too, so that a case and its file agree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cbf_acc.logs.profile import LeaderProfile

STEP = 0.02  # [s] between the samples of a scripted profile


class Move(NamedTuple):
    """From `at` until the next move, the speed goes toward `to` at `rate`, and stays there."""

    at: float
    to: float
    rate: float


def scripted(name: str, speed: float, moves: Sequence[Move], duration: float) -> LeaderProfile:
    speeds = np.empty(samples_for(duration))
    drive(speeds, speed, np.array(moves, dtype=float).reshape(-1, 3))
    return LeaderProfile(name, STEP, speeds)


def samples_for(duration: float) -> int:
    return int(duration / STEP) + 2


def drive(speeds: NDArray[np.float64], speed: float, moves: NDArray[np.float64]) -> None:
    """Fill `speeds`, starting from `speed`. `moves` has a row for each `Move`, in order of time."""
    since, to, rate, index = 0.0, speed, 0.0, 0
    for move in range(len(moves)):
        at = moves[move, 0]
        while index < len(speeds) and index * STEP < at:
            speeds[index] = _toward(speed, to, rate * (index * STEP - since))
            index += 1
        speed = _toward(speed, to, rate * (at - since))
        since, to, rate = at, moves[move, 1], moves[move, 2]
    for rest in range(index, len(speeds)):
        speeds[rest] = _toward(speed, to, rate * (rest * STEP - since))


def _toward(speed: float, to: float, change: float) -> float:
    return min(speed + change, to) if to > speed else max(speed - change, to)
