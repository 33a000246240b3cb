"""A leader's speed over time."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cbf_acc.errors import InputError


@dataclass(frozen=True, eq=False)
class LeaderProfile:
    """Speeds [m/s] every `step` seconds from time 0, joined by straight lines."""

    name: str
    step: float
    speeds: NDArray[np.float64]
    notes: tuple[str, ...] = ()  # what was read and what was repaired, for the user

    @property
    def duration(self) -> float:
        return self.step * (len(self.speeds) - 1)

    def save(self, path: str | Path) -> None:
        """Write it exactly, for `load` in another process."""
        with Path(path).open("wb") as file:
            np.savez(file, name=self.name, step=self.step, speeds=self.speeds, notes=np.array(self.notes, str))

    @classmethod
    def load(cls, path: str | Path) -> "LeaderProfile":
        try:
            with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as saved:
                notes = tuple(saved["notes"].tolist())
                return cls(str(saved["name"]), float(saved["step"]), saved["speeds"], notes)
        except (OSError, ValueError, KeyError, zipfile.BadZipFile) as error:
            raise InputError(f"{path} is not a saved leader profile ({error})") from error
