"""When a periodic frame goes out: at its declared rate on average, in phase with the commands."""

import math

GRACE = 0.004  # [s] that a frame waits for a command which is about due
SLEW = 0.04  # share of a period by which one frame may move the schedule


class Pacer:
    """Each frame has a slot. A new command may take it half a period early, which pulls later slots along."""

    def __init__(self, period: float) -> None:
        self._period = period
        self.restart()

    def restart(self) -> None:
        """The next frame is due at once."""
        self._slot = self._sent = -math.inf
        self._new_command = False

    def note_command(self) -> None:
        self._new_command = True

    def due(self, next_command: float) -> float:
        half, slot = self._period / 2, self._slot
        if self._new_command:
            slot -= half
        elif -half <= next_command - slot <= half:
            slot += GRACE
        return slot if slot > self._sent + half else self._sent + half

    def sent(self, now: float) -> None:
        late, most = now - self._slot, SLEW * self._period
        if abs(late) > self._period:
            self._slot = now  # no burst to make up for a stall
        elif self._new_command:
            self._slot += min(max(late, -most), most)
        self._slot += self._period
        self._sent, self._new_command = now, False
