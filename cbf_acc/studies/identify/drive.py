"""The parts of a drive in which the commands alone moved the truck."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cbf_acc.config import Config
from cbf_acc.sim.trace import Columns
from cbf_acc.sim.truck import make_truck

Floats = NDArray[np.float64]

WINDOW = 0.5  # [s] acceleration is the change of speed over this long
SETTLING = 2.5  # [s] for which the driver, a standstill or unknown commands still show
MOVING = 0.6  # [m/s] slower wheels may read as zero
LONGEST_HOLE = 0.35  # [s] in commands or speeds


@dataclass(frozen=True, eq=False)
class Stretch:
    """Unbroken control. Times are seconds since the bag's first command."""

    times: Floats  # each command is in force until the next
    commands: Floats
    speeds: Floats  # at each command
    resistance: Floats  # [m/s^2] that the engine has to overcome there
    starts: Floats  # of the windows
    ends: Floats
    accels: Floats  # measured over each window


def measured_speeds(command: Columns) -> tuple[Floats, Floats]:
    """Each speed that the filter was given, once: when it was measured, and its value."""
    stamps, speeds = command["observation.speed_stamp"], command["observation.speed"]
    known = np.isfinite(stamps) & np.isfinite(speeds)
    stamps, first = np.unique(stamps[known], return_index=True)
    return stamps, speeds[known][first]


def speed_changes(stamps: Floats, speeds: Floats, window: float) -> tuple[Floats, Floats, Floats]:
    """Start, end and mean acceleration of a window from each sample on, where no samples are missing."""
    last = np.searchsorted(stamps, stamps + 0.9 * window)
    first = np.flatnonzero(last < len(stamps))
    first = first[stamps[last[first]] - stamps[first] < window + LONGEST_HOLE]
    starts, ends = stamps[first], stamps[last[first]]
    return starts, ends, (speeds[last[first]] - speeds[first]) / (ends - starts)


def in_control(command: Columns) -> NDArray[np.bool_]:
    """The rows at which the command drove a moving truck."""
    driving: NDArray[np.bool_] = command["observation.applied"] & ~command["observation.accelerator"]
    known = np.isfinite(command["observation.time"]) & np.isfinite(command["accel"])
    return driving & known & (command["observation.speed"] > MOVING)


def stretches_of(command: Columns, config: Config, window: float = WINDOW) -> list[Stretch]:
    rows = np.flatnonzero(in_control(command))
    steps = np.diff(command["observation.time"][rows])
    breaks = np.flatnonzero((np.diff(rows) > 1) | (steps < 0) | (steps > LONGEST_HOLE)) + 1
    origin = np.fmin.reduce(command["observation.time"], initial=np.inf)
    truck = make_truck(config, 0.0, config.control.period)
    stretches = []
    for part in filter(len, np.split(rows, breaks)):
        columns = {name: column[part[0] : part[-1] + 1] for name, column in command.items()}
        times, speeds = columns["observation.time"] - origin, columns["observation.speed"]
        stamps, measured = measured_speeds(columns)
        stamps = stamps - origin
        settled = (stamps >= times[0] + SETTLING) & (stamps <= times[-1])
        windows = speed_changes(stamps[settled], measured[settled], window)
        if len(windows[0]):
            resistance = truck.drag * speeds**2 + truck.rolling
            stretches.append(Stretch(times, columns["accel"], speeds, resistance, *windows))
    return stretches
