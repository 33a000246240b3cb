"""Where today's commands differ from the recorded ones."""

from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from cbf_acc.config import Config
from cbf_acc.logs.recording import Columns, Recording
from cbf_acc.sim.loop import Progress
from cbf_acc.studies.check.birth import birth_time
from cbf_acc.studies.check.memory import Flags, differs, excused_rows
from cbf_acc.studies.check.rerun import planned_by_ccc, rerun
from cbf_acc.studies.timeline import episodes, origin

TOLERANCE = 1e-6  # [m/s^2] far above what another machine's exp() changes


@dataclass(frozen=True)
class Difference:
    """An episode of differing commands, and its worst step."""

    start: float
    end: float
    steps: int
    time: float
    recorded: float
    recorded_reason: str
    now: float
    now_reason: str


@dataclass(frozen=True)
class Checked:
    steps: int
    differing: int
    largest: float  # [m/s^2] among the differing
    unverifiable: int  # steps that differ where the bag lacks what the controller remembered
    differences: list[Difference]
    changed_settings: dict[str, tuple[object, object]]  # recorded and now
    notes: list[str]

    def as_dict(self) -> dict[str, object]:
        return asdict(self)


def check(
    recording: Recording,
    config: Config | None = None,
    tolerance: float = TOLERANCE,
    progress: Progress | None = None,
) -> Checked:
    """Compare the bag's commands with today's under `config`, by default the bag's own settings."""
    config = config or recording.config
    command = recording["command"]
    times = command["observation.time"] - origin(recording)
    born = birth_time(recording)
    now = rerun(recording, config, born, progress)
    same_settings = config == recording.config or not recording.has_settings
    own = now if same_settings else rerun(recording, recording.config, born, progress)
    excused, losses = excused_rows(recording, own, TOLERANCE, born)
    # What other settings change shows between the two reruns, whatever the bag lacks.
    excused &= ~differs(now, own, "accel", tolerance)
    apart, sizes = differs(command, now, "accel", tolerance), np.abs(now["accel"] - command["accel"])
    differing, unverifiable = apart & ~excused, apart & excused

    notes = []
    if not recording.has_settings:
        notes.append("The bag holds no settings: the defaults were assumed, under any that were given.")
    if not planned_by_ccc(recording):
        notes.append("The bag holds no inputs of the CCC, so the recorded nominal commands were filtered.")
    if differing.any() and config != recording.config:
        notes.append("The recorded truck does not answer the new commands; simulate to see what they would do.")
    if unverifiable.any():
        notes.append(_about_losses(times, losses, unverifiable, sizes, command))
    recorded = recording.config.as_dict()
    return Checked(
        steps=len(times),
        differing=int(differing.sum()),
        largest=float(sizes[differing].max(initial=0.0)),
        unverifiable=int(unverifiable.sum()),
        differences=[_difference(rows, times, command, now) for rows in episodes(times, differing)],
        changed_settings={key: (old, config[key]) for key, old in recorded.items() if config[key] != old},
        notes=notes,
    )


def _difference(
    rows: NDArray[np.intp], times: NDArray[np.float64], command: Columns, now: Columns
) -> Difference:
    worst = rows[np.argmax(np.abs(now["accel"][rows] - command["accel"][rows]))]
    start, end, time = times[[rows[0], rows[-1], worst]].tolist()
    then = float(command["accel"][worst]), command["reason"][worst]
    return Difference(start, end, len(rows), time, *then, float(now["accel"][worst]), now["reason"][worst])


def _about_losses(
    times: NDArray[np.float64], losses: list[int], rows: Flags, sizes: NDArray[np.float64], command: Columns
) -> str:
    causes = ["began after the controller did"] if losses[0] == 0 else []
    if later := [row for row in losses if row]:
        causes.append(f"lost rows in {len(later)} places, first before {times[later[0]]:.2f} s")
    applied = int((rows & command["observation.applied"]).sum())
    return (
        f"The recording {' and '.join(causes)}, so part of the controller's memory is unknown. For that reason "
        f"{rows.sum()} steps, {applied} of them while engaged, could not be verified; they differ by up to "
        f"{sizes[rows].max():.3g} m/s^2. A change of the controller that touches only those would go unseen."
    )
