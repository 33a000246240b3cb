"""Printing that never holds up its caller. ROS's logger waits for a paused or stalled terminal."""

import contextlib
import os
import queue
import threading

STANDARD_ERROR = 2


class Console:
    def __init__(self) -> None:
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._print, daemon=True)
        self._thread.start()

    def say(self, line: str) -> None:
        self._lines.put(f"{line}\n")

    def close(self) -> None:
        self._lines.put("")
        self._thread.join(0.5)

    def _print(self) -> None:
        while line := self._lines.get():
            with contextlib.suppress(OSError):
                os.write(STANDARD_ERROR, line.encode())
