"""A leader's speed over time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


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
