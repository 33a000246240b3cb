"""The leaders that need no file."""

import numpy as np

from cbf_acc.logs.profile import LeaderProfile


def hard_brake() -> LeaderProfile:
    """A stand-in for the paper's recorded stop: from 16 m/s to rest, at up to 10 m/s^2."""
    step = 0.005
    accels = np.interp(np.arange(4001) * step, (3.0, 4.0, 4.6, 5.6), (0.0, -10.0, -10.0, 0.0))
    # The corners lie on the grid, so the trapezoid rule is exact.
    speeds = 16.0 + np.concatenate([[0.0], np.cumsum(accels[1:] + accels[:-1]) * step / 2])
    return LeaderProfile("hard_brake", step, np.round(speeds, 9) + 0.0)


def stop_and_go() -> LeaderProfile:
    """A minute of queueing traffic with two full stops, the second one firm."""
    step = 0.05
    corners = (0, 4, 12, 16, 28, 31, 35.5, 40, 48, 52, 58, 60)
    speeds = (12, 12, 0, 0, 14, 14, 0, 0, 8, 5, 10, 10)
    # Half a cosine between corners keeps the acceleration continuous.
    place = np.interp(np.arange(1201) * step, corners, np.arange(len(corners)))
    eased = np.floor(place) + (1 - np.cos(np.pi * (place % 1))) / 2
    return LeaderProfile("stop_and_go", step, np.interp(eased, np.arange(len(corners)), speeds))


BUILT_IN = {"hard_brake": hard_brake, "stop_and_go": stop_and_go}
