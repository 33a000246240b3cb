"""The recorded observations, stepped through as the nodes stepped through them."""

import math
from collections.abc import Iterator
from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from cbf_acc.config import Config
from cbf_acc.control.controller import Controller, CruiseController, Observation
from cbf_acc.logs.recording import Columns, Recording
from cbf_acc.sim.loop import PROGRESS_EVERY, Progress

NUMBERS = ("accel", "nominal", "h", "guard_bound", "guard_margin")
LOOK_BACK = 25  # rows of `nominal` that may have been under way at a command


def rerun(
    recording: Recording, config: Config, born: float | None, progress: Progress | None = None
) -> Columns:
    """Today's NUMBERS and `reason`, a row for each recorded command. `born` is as for `idle_since`."""
    wishes = _wishes(recording, config, progress)
    numbers, reasons = np.empty((len(wishes), len(NUMBERS))), np.empty(len(wishes), dtype=object)
    controller = idle_since(born, config)
    for row, seen in enumerate(observations(recording["command"], "the filter", progress)):
        result = controller.step(seen, wishes[row])
        numbers[row], reasons[row] = [getattr(result, name) for name in NUMBERS], result.reason
    return dict(zip(NUMBERS, numbers.T, strict=True)) | {"reason": reasons}


def idle_since(born: float | None, config: Config) -> Controller:
    """A controller that took its first step at `born`, knowing nothing; or a new one."""
    controller = Controller(config)
    if born is not None:
        controller.step(Observation(born, math.nan, math.nan, math.nan, math.nan, math.nan, applied=False))
    return controller


def planned_by_ccc(recording: Recording) -> Columns:
    """The rows of `nominal` that came from the CCC; no columns if there are none."""
    if "nominal" not in recording:
        return {}
    own = recording["nominal"]["observation.time"] != 0.0
    own &= np.isfinite(recording["nominal"]["observation.time"])
    return {name: column[own] for name, column in recording["nominal"].items()} if own.any() else {}


def observations(columns: Columns, who: str = "", progress: Progress | None = None) -> Iterator[Observation]:
    inputs = [columns[f"observation.{field.name}"] for field in fields(Observation)]
    for start in range(0, len(inputs[0]), PROGRESS_EVERY):
        if progress and start:
            progress(start / len(inputs[0]), f"running {who} again")
        yield from map(Observation, *(column[start : start + PROGRESS_EVERY].tolist() for column in inputs))


def _wishes(recording: Recording, config: Config, progress: Progress | None) -> list[float | None]:
    """What to give the filter: today's CCC where the recorded wish was the CCC's, else the recorded one."""
    command, planned = recording["command"], planned_by_ccc(recording)
    wishes: list[float | None] = command["nominal"].tolist()
    if not planned:
        return wishes
    cruise = CruiseController(config)
    today = [cruise.step(seen) for seen in observations(planned, "the CCC", progress)]
    source = _sources(command, planned)
    # Offline one `Controller` does both jobs on one observation, and keeps its own wish under a fault.
    in_one_step = planned["observation.time"][source] == command["observation.time"]
    in_one_step &= np.isfinite(command["nominal"])
    for row in np.flatnonzero(source >= 0).tolist():
        wish = today[source[row]]
        wishes[row] = None if math.isnan(wish) and in_one_step[row] else wish
    return wishes


def _sources(command: Columns, planned: Columns) -> NDArray[np.intp]:
    """For each command the row of `planned` that it filtered, or -1."""
    wish, accels = command["nominal"], planned["accel"]
    latest = np.searchsorted(planned["observation.time"], command["observation.time"], side="right") - 1
    source = np.where(np.isnan(wish) & np.isnan(accels[latest]), latest, -1)
    for back in range(LOOK_BACK):
        row = np.maximum(latest - back, 0)
        source = np.where((source < 0) & (accels[row] == wish), row, source)
    return source
