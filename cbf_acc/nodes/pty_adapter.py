"""A serial CAN adapter made of a pty: python-can's `slcan` opens the far end like any USB stick."""

import contextlib
import os
import select
import tty
from collections import deque
from pathlib import Path

import can

from cbf_acc.errors import SetupError


class PtyAdapter(can.BusABC):
    """The bus side of the adapter. `link` names the serial side."""

    def __init__(self, link: Path) -> None:
        if link.is_symlink() and not link.exists():
            link.unlink()  # left by a simulator that was killed
        # The serial side stays open here too, or reading would fail whenever nobody else has it open.
        self._bus_side, self._serial_side = os.openpty()
        tty.setraw(self._serial_side)
        os.set_blocking(self._bus_side, False)
        try:
            link.symlink_to(os.ttyname(self._serial_side))
        except OSError as error:
            raise SetupError(f"cannot make the simulated CAN channel {link}: {error.strerror}") from error
        self._link, self._channel_open, self._partial = link, False, b""
        self._frames: deque[can.Message] = deque()
        super().__init__(channel=str(link))

    def fileno(self) -> int:
        return self._bus_side

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        if self._channel_open:
            with contextlib.suppress(BlockingIOError):  # nobody reads: a real adapter drops frames too
                os.write(
                    self._bus_side, f"T{msg.arbitration_id:08X}{msg.dlc}{msg.data.hex().upper()}\r".encode()
                )

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        if not self._frames and select.select([self._bus_side], [], [], timeout)[0]:
            *lines, self._partial = (self._partial + os.read(self._bus_side, 4096)).split(b"\r")
            for line in lines:
                self._obey(line.decode("ascii", "replace"))
        return self._frames.popleft() if self._frames else None, False

    def _obey(self, line: str) -> None:
        if line in ("O", "L", "C"):
            self._channel_open = line != "C"
        elif line.startswith("T") and self._channel_open:
            with contextlib.suppress(ValueError):
                self._frames.append(
                    can.Message(arbitration_id=int(line[1:9], 16), data=bytes.fromhex(line[10:]))
                )

    def shutdown(self) -> None:
        super().shutdown()
        self._link.unlink(missing_ok=True)
        os.close(self._bus_side)
        os.close(self._serial_side)
