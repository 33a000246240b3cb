"""Where a bag cannot say what the controller remembered: it began late, or lost rows."""

import numpy as np
from numpy.typing import NDArray

from cbf_acc.logs.recording import Columns, Recording
from cbf_acc.studies.check.rerun import NUMBERS, planned_by_ccc

Flags = NDArray[np.bool_]

HOLE = 1.5  # control periods between rows
SHORT_HOLE = 0.2  # [s] it cannot hide a cut-in, so the laws are right again after as long
SLIGHT = 0.01  # [m/s^2] what it can change in the easing of an earlier cut-in
SHOWS_WITHIN = 0.1  # [s] a missed step changes h or the guard's margin at once
AGREES_AFTER = 2.0  # [s] without any difference
REPORT_MEMORY = 1.0  # [s]
EASINGS = 4.0  # times `guard.easing_time`, by when a cut-in is forgotten


def differs(one: Columns, other: Columns, name: str, tolerance: float) -> Flags:
    return ~np.isclose(one[name], other[name], rtol=0.0, atol=tolerance, equal_nan=True)


def excused_rows(
    recording: Recording, again: Columns, tolerance: float, born: float | None
) -> tuple[Flags, list[int]]:
    """The rows that unrecorded steps may have changed, and the rows before which steps are missing.

    `again` is the rerun under the bag's own settings. A pause counts as lost rows only if the rerun goes
    astray right after it. The laws forget within seconds; the guard is excused until it agrees again.
    """
    command, config = recording["command"], recording.config
    times = np.fmax.accumulate(command["observation.time"])
    astray = np.any([differs(command, again, name, tolerance) for name in NUMBERS], axis=0)
    guarded = np.any([[word.startswith("guard") for word in one["reason"]] for one in (command, again)], axis=0)
    slight = ~differs(command, again, "accel", SLIGHT)
    strays = np.flatnonzero(astray)
    last_strays = strays[np.diff(times[strays], append=np.inf) > AGREES_AFTER]
    memory = REPORT_MEMORY + EASINGS * config.guard.easing_time * config.filter.guard
    excused, losses, unsure_until = np.zeros(len(times), dtype=bool), [], 0
    for row in _after_pauses(recording, late=born is None and not _is_offline(recording)):
        long = row == 0 or times[row] - times[row - 1] > SHORT_HOLE
        spans = np.array([SHOWS_WITHIN, memory if long else SHORT_HOLE, memory])
        shown, mended, forgotten = np.searchsorted(times, times[row] + spans)
        # A rerun that was already astray, with nothing missing, has no excuse.
        if row and (not astray[row:shown].any() or (row > unsure_until and astray[row - 1])):
            continue
        # After a late start the guard's time slots never fall in step again.
        end = max(int(last_strays[np.searchsorted(last_strays, row)]) + 1, unsure_until) if row else len(times)
        if end > unsure_until:
            excused[row:end] |= guarded[row:end]
        excused[row : min(mended, end)] = True
        excused[row:forgotten] |= slight[row:forgotten]
        losses.append(row)
        unsure_until = end
    return excused, losses


def _after_pauses(recording: Recording, late: bool) -> list[int]:
    command = recording["command"]
    times = command["observation.time"]
    planned = planned_by_ccc(recording).get("observation.time", times)
    longest = HOLE * recording.config.control.period
    resumed = [own[1:][np.diff(own) > longest] for own in (times, planned)]
    if late:
        resumed.append(np.array([times[0], planned[0]]))
    rows = np.unique(np.searchsorted(times, np.concatenate(resumed)))
    # Until it has a leader and a speed, the filter idles on a slower timer.
    awake = np.argmax(np.isfinite(command["observation.gap"] + command["observation.speed"]))
    return [int(row) for row in rows if awake < row < len(times) or (late and row == 0)]


def _is_offline(recording: Recording) -> bool:
    """And recorded from its time 0."""
    truth, first = recording.topics.get("truth"), recording["command"]["observation.time"][0]
    return truth is not None and bool(truth["elapsed"][0] == 0.0 and truth["time"][0] == first)
