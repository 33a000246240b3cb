"""The ride against the comfort limits of ISO 15622 and ISO 22179. docs/scenarios.md gives the source."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]

# Each limit is level below the first speed and above the second, and we join the two by a line.
SPEEDS = (5.0, 20.0)  # [m/s]
BRAKING_LIMITS, ACCEL_LIMITS = (5.0, 3.5), (4.0, 2.0)  # [m/s^2]
JERK_LIMITS = (5.0, 2.5)  # [m/s^3] of falling acceleration
ACCEL_WINDOW, JERK_WINDOW = 2.0, 1.0  # [s] our choice
ROUNDING = 1e-6


@dataclass(frozen=True)
class Peak:
    """The moment at which a figure came nearest its limit, or went furthest past it."""

    value: float
    limit: float

    @property
    def share(self) -> float:
        return self.value / self.limit


@dataclass(frozen=True)
class Comfort:
    braking: Peak
    accel: Peak
    jerk: Peak

    @property
    def exceeded(self) -> list[str]:
        return [name for name, peak in vars(self).items() if peak.share > 1.0 + ROUNDING]

    def __str__(self) -> str:
        return ", ".join(
            f"{name} {peak.value:.1f} of {peak.limit:.1f} m/s^{3 if name == 'jerk' else 2}"
            for name, peak in vars(self).items()
        )


def comfort_of(time: Numbers, speed: Numbers, accel: Numbers) -> Comfort:
    """Samples may be uneven. A window's limit is that of the speed at its start."""
    mean_accel = (np.interp(time + ACCEL_WINDOW, time, speed) - speed) / ACCEL_WINDOW
    mean_jerk = (np.interp(time + JERK_WINDOW, time, accel) - accel) / JERK_WINDOW
    return Comfort(
        braking=_peak(-mean_accel, speed, BRAKING_LIMITS),
        accel=_peak(mean_accel, speed, ACCEL_LIMITS),
        jerk=_peak(-mean_jerk, speed, JERK_LIMITS),
    )


def _peak(values: Numbers, speed: Numbers, limits: tuple[float, float]) -> Peak:
    limit = np.interp(speed, SPEEDS, limits)
    worst = np.argmax(values / limit)
    return Peak(float(values[worst]) + 0.0, float(limit[worst]))
