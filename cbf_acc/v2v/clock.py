"""GNSS time on the computer's steady clock, learnt from the arrival of the truck's own positions."""

import math
from dataclasses import dataclass
from typing import Literal

Base = Literal["bsm", "cam", "utc"]

# Base: (period, the Unix time of its zero). ITS time began in 2004 and has counted five leap seconds since.
_BASES = {"bsm": (60.0, 0.0), "cam": (65.536, 1_072_915_200.0 - 5), "utc": (1e12, 0.0)}

DRIFT = 200e-6  # the most that the two clocks' rates are taken to differ
_EARLY_MAX = 0.25  # [s] an arrival that beats all others by more is a step or an error
_LATE_MIN = 0.05  # [s] smaller steps back are left to DRIFT; reports look that much older meanwhile
_OUTAGE = 2.0  # [s]
_STEP_MESSAGES, _STEP_DURATION, _STEP_SPREAD = 4, 0.3, 0.15


@dataclass
class _Step:
    """Arrivals that agree with each other but not with the clock."""

    since: float
    lateness: float
    messages: int = 1


class GnssClock:
    """Puts stamps on one timeline, which runs at GNSS rate and carries on smoothly over a step."""

    def __init__(self, own_latency: float) -> None:
        self._latency = own_latency
        self._base: Base | None = None
        self._shift = 0.0  # timeline - GNSS time
        self._offset = 0.0  # the least of (arrival - timeline)
        self._newest = self._heard = 0.0
        self._step: _Step | None = None
        self.steps = 0

    @property
    def in_doubt(self) -> bool:
        return self._step is not None and self._step.messages > 1

    def knows(self, base: Base) -> bool:
        """A minute's phase says nothing of a CAM's, or the reverse; a full UTC time gives both."""
        return self._base in (base, "utc")

    def timeline(self, stamp: float, base: Base, now: float) -> float:
        """The instant nearest to now that has this stamp."""
        period, zero = _BASES[base]
        expected = now - self._offset
        return expected + math.remainder(stamp + zero + self._shift - expected, period)

    def steady(self, time: float) -> float:
        return time + self._offset - self._latency

    def observe(self, stamp: float, base: Base, now: float) -> float | None:
        """Learn from one of the truck's own stamps. Its place on the timeline, or None if it is in doubt."""
        if self._base is None:
            self._base, self._shift = base, now - stamp - _BASES[base][1]
            self._newest = self._heard = now
        time = self.timeline(stamp, base, now)
        lateness = now - self._offset - time
        if self._looks_stepped(time, lateness, now):
            correction = self._confirmed_step(lateness, now)
            if correction is None:
                return None
            self._shift += correction
            time += correction
            self.steps += 1
        self._step = None
        self._offset = min(self._offset + DRIFT * (now - self._heard), now - time)
        self._newest, self._heard = max(self._newest, time), now
        return time

    def _looks_stepped(self, time: float, lateness: float, now: float) -> bool:
        """Delayed stamps carry on from the last one, however late. Stepped ones do not."""
        if lateness < _LATE_MIN:
            return lateness < -_EARLY_MAX
        if self._step and abs(lateness - self._step.lateness) < _STEP_SPREAD:
            return True
        advance = time - self._newest
        after_outage = now - self._heard > _OUTAGE and advance > _OUTAGE / 2 and lateness > _EARLY_MAX
        return advance < -1e-3 or after_outage

    def _confirmed_step(self, lateness: float, now: float) -> float | None:
        step = self._step
        if step is None or abs(lateness - step.lateness) >= _STEP_SPREAD:
            self._step = _Step(now, lateness)
            return None
        step.lateness = min(step.lateness, lateness)
        step.messages += 1
        return step.lateness if step.messages >= _STEP_MESSAGES and now - step.since >= _STEP_DURATION else None
