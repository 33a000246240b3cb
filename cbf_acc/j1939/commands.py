"""The filter's latest command, and how long it may be obeyed."""

import math

from cbf_acc.config import Config

_CLOCK_SLACK = 0.005  # [s] a command may arrive just after `now` was read
_ROUNDING = 1e-6  # [m/s^2]


class Commands:
    def __init__(self, config: Config) -> None:
        self._control, self._timeout = config.control, config.can.command_timeout
        self._accel = config.control.accel_min
        self._stamp = -math.inf
        self._fault = ""
        self.rejected = 0

    def take(self, accel: float, stamp: float, fault_reason: str, now: float) -> None:
        control = self._control
        if not control.accel_min - _ROUNDING <= accel <= control.accel_max + _ROUNDING:
            self._reject(f"a command of {accel:g} m/s^2, outside control.accel_min to accel_max", now)
        elif not -math.inf < stamp <= now + _CLOCK_SLACK:
            self._reject("a command whose stamp is in the future, or not a time", now)
        elif stamp >= self._stamp:
            self._accel = min(max(accel, control.accel_min), control.accel_max)
            self._stamp, self._fault = min(stamp, now), fault_reason

    def _reject(self, reason: str, now: float) -> None:
        self.rejected += 1
        self._accel, self._stamp, self._fault = self._control.accel_min, now, reason

    @property
    def expiry(self) -> float:
        return self._stamp + self._control.hold_max

    def accel(self, now: float) -> float:
        """Full braking once the command has expired."""
        return self._accel if now < self.expiry else self._control.accel_min

    def problem(self, now: float) -> str:
        """What latches a fault. A short lapse does not."""
        return "no commands from the safety filter" if now - self._stamp > self._timeout else self._fault
