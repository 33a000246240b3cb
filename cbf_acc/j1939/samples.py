"""The last valid sample of each signal, and which of them are still fresh."""

import math

from cbf_acc.j1939.codec import Values
from cbf_acc.j1939.signals import MESSAGES

SWITCHES = "CCVS1 switches"  # what `can.brake_switch_address` sends, as a message of its own
_AGELESS = "EC1"  # it describes the engine, and comes only every 5 s

Fresh = dict[str, dict[str, float]]  # by message and key


class Samples:
    """An invalid value refreshes nothing, so its signal ages."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        keys = MESSAGES | {SWITCHES: MESSAGES["CCVS1"]}
        self._last = {name: dict.fromkeys(keys[name], (math.nan, math.nan)) for name in keys}
        self._fresh = {name: dict.fromkeys(keys[name], math.nan) for name in keys}
        # `_fresh` is right whenever the second of these stamps has timed out, and the first has not.
        self._oldest_fresh, self._newest_stale = math.inf, -math.inf

    def store(self, name: str, values: Values, now: float) -> None:
        last, fresh = self._last[name], self._fresh[name]
        for key, value in values.items():
            if value is not None:
                last[key], fresh[key] = (value, now), value
        if not now >= self._oldest_fresh:
            self._oldest_fresh = now

    def last(self, name: str, key: str) -> tuple[float, float]:
        """A value, however old, and its stamp."""
        return self._last[name][key]

    def fresh(self, now: float) -> Fresh:
        """Every signal's value, or NaN where that has timed out. It changes in place."""
        if not now - self._oldest_fresh <= self._timeout < now - self._newest_stale:
            self._sort_by_age(now)
        return self._fresh

    def _sort_by_age(self, now: float) -> None:
        self._oldest_fresh, self._newest_stale = math.inf, -math.inf
        for name, samples in self._last.items():
            if name == _AGELESS:
                continue
            for key, (value, stamp) in samples.items():
                if now - stamp <= self._timeout:
                    self._fresh[name][key], self._oldest_fresh = value, min(self._oldest_fresh, stamp)
                else:
                    self._fresh[name][key], self._newest_stale = math.nan, max(self._newest_stale, stamp)
