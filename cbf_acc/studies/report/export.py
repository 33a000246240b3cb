"""The report's signals as one CSV table, a row for each command."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cbf_acc.sim.loop import Progress
from cbf_acc.studies.report.run import Run

BLOCK = 10_000  # rows formatted at once


def write_csv(runs: Sequence[Run], path: Path, progress: Progress | None = None) -> None:
    """Signals with other times are interpolated to the command's. An empty cell is unknown."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["time_s", *runs[0].signals, "applied", "fault", "reason", "guard_status", "bag"])
        for run in runs:
            command = run.recording["command"]
            times = command["observation.time"] - run.origin
            numbers = np.column_stack([times, *(signal.at(times) for signal in run.signals.values())]).round(6)
            for start in range(0, len(times), BLOCK):
                if progress:
                    progress(start / len(times), f"exporting {run.name}")
                rows = slice(start, start + BLOCK)
                cells = np.where(np.isnan(numbers[rows]), None, numbers[rows]).T.tolist()  # type: ignore[call-overload]
                flags = [command[name][rows].astype(int).tolist() for name in ("observation.applied", "fault")]
                words = [map(_as_text, command[name][rows]) for name in ("reason", "guard_status")]
                writer.writerows(zip(*cells, *flags, *words, [_as_text(run.name)] * len(cells[0]), strict=True))


def _as_text(text: str) -> str:
    """Keep a spreadsheet from running it as a formula."""
    text = text.replace("\0", "")
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
