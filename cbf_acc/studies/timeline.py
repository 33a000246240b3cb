"""The time axis that every study of a bag shows, and episodes on it."""

import numpy as np
from numpy.typing import NDArray

from cbf_acc.errors import InputError
from cbf_acc.logs.recording import Recording

PAUSE = 0.5  # [s] a shorter one does not end an episode


def origin(recording: Recording) -> float:
    """Time 0 on the steady clock: the start of a simulated leader, else the first engagement or command."""
    if "truth" in recording:
        start = recording["truth"]["time"] - recording["truth"]["elapsed"]
        if np.isfinite(start[0]):
            return float(start[0])
    times, applied = (recording["command"][f"observation.{name}"] for name in ("time", "applied"))
    known = np.isfinite(times)
    if not known.any():
        raise InputError("no command in the bag has an observation.time")
    return float(times[np.argmax(known & applied) if (known & applied).any() else np.argmax(known)])


def episodes(times: NDArray[np.float64], holds: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """The row numbers of each episode."""
    rows = np.flatnonzero(holds)
    ends = (np.diff(rows) > 1) & ~(np.abs(np.diff(times[rows])) <= PAUSE)
    return np.split(rows, np.flatnonzero(ends) + 1) if len(rows) else []
