"""Trouble with the bus itself: errors, a lost adapter, another sender on our address."""

import math

_CONFLICT_MEMORY = 2.0  # [s]
_ERROR_GAP = 0.1  # [s] errors closer together than this are one spell
_LONGEST_SPELL = 0.5  # [s]
_WARNING_TIME = 5.0  # [s]


class BusWatch:
    def __init__(self, address: int) -> None:
        self._address = address
        self._conflict_at = self._error_at = self._spell_start = -math.inf
        self._error = ""
        self.lost = ""  # why, until a frame arrives again
        self.errors = self.losses = self.conflicts = 0

    def on_conflict(self, now: float) -> None:
        self.conflicts += 1
        self._conflict_at = now

    def on_error(self, text: str, now: float) -> None:
        if now - self._error_at > _ERROR_GAP:
            self._spell_start = now
        self.errors += 1
        self._error, self._error_at = text, now

    def on_lost(self, text: str) -> None:
        self.losses += not self.lost
        self.lost = f"the CAN bus is lost: {text}"

    def problem(self, now: float) -> str:
        if now - self._conflict_at < _CONFLICT_MEMORY:
            return f"another sender uses our address 0x{self._address:02X}; change can.address"
        if now - self._error_at <= _ERROR_GAP and self._error_at - self._spell_start > _LONGEST_SPELL:
            return f"CAN errors persist: {self._error}"
        return self.lost

    def warning(self, now: float) -> str:
        return f"CAN error: {self._error}" if now - self._error_at < _WARNING_TIME else ""
