"""A python-can bus that never raises at its user, and opens again after it is lost."""

import contextlib
import logging
import os
import select
import time
from collections.abc import Iterator
from typing import Any, Protocol

import can

from cbf_acc.config.vehicle import CanSettings
from cbf_acc.errors import SetupError
from cbf_acc.j1939.frame import Frame

RETRY_PERIOD = 0.25  # [s]
LOST_AFTER = 20  # errors in a row, with no frame between
BLIND_POLL = 0.002  # [s] for interfaces that offer nothing to wait on
SEND_TIMEOUT = 0.005  # [s] not 0: pyserial would then spin on a full port for good
MOST_AT_ONCE = 32  # frames, so that a flood cannot hold up sending
# Drivers raise what they like: slcan gives ValueError for a garbled line, termios.error when unplugged.
DRIVER_ERRORS = Exception


class Listener(Protocol):
    def on_bus_error(self, text: str, now: float) -> None: ...
    def on_bus_lost(self, text: str, now: float) -> None: ...


def open_bus(interface: str, channel: str, bitrate: int) -> can.BusABC:
    if interface not in can.VALID_INTERFACES:
        known = ", ".join(sorted(can.VALID_INTERFACES))
        raise SetupError(f"can.interface '{interface}' is not one of python-can's: {known}")
    if interface == "slcan" and channel.startswith("/") and not os.path.exists(channel.partition("@")[0]):
        # Found out here, since python-can 4.3 prints a traceback for each bus that it half made.
        raise SetupError(f"cannot open CAN channel {channel} (slcan): there is no such device")
    logging.getLogger("can").setLevel(logging.ERROR)
    extra: dict[str, Any] = {"sleep_after_open": 0} if interface == "slcan" else {}
    try:
        bus = can.Bus(interface=interface, channel=channel, bitrate=bitrate, ignore_config=True, **extra)
    except DRIVER_ERRORS as error:
        raise SetupError(f"cannot open CAN channel {channel} ({interface}): {error}") from error
    if serial_port := getattr(bus, "serialPortOrig", None):
        serial_port.write_timeout = SEND_TIMEOUT  # or a stuck adapter would block for good
    return bus


def to_message(frame: Frame) -> can.Message:
    return can.Message(arbitration_id=frame.arbitration_id, data=frame.data, is_extended_id=True)


class CanLink:
    def __init__(self, settings: CanSettings, listener: Listener) -> None:
        self._settings, self._listener = settings, listener
        self._bus: can.BusABC | None = None
        self._wake_reader, self._wake_writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self._retry_at, self._errors = 0.0, 0

    def open(self) -> None:
        self._bus = open_bus(self._settings.interface, self._settings.channel, self._settings.bitrate)
        self._errors = 0

    def wake(self) -> None:
        os.write(self._wake_writer, b".")

    def wait(self, timeout: float) -> None:
        """Until a frame may have come, another thread calls `wake`, or the time is up. Needs no lock."""
        wake, bus = self._wake_reader, self._bus
        sources = [wake]
        if bus is not None:
            descriptor = -1
            with contextlib.suppress(DRIVER_ERRORS):
                descriptor = bus.fileno()
            if descriptor >= 0:
                sources.append(descriptor)
            else:
                timeout = min(timeout, BLIND_POLL)
        with contextlib.suppress(OSError, ValueError):  # closed meanwhile: `receive` will find out
            if wake in select.select(sources, [], [], max(timeout, 0.0))[0]:
                os.read(wake, 4096)

    def receive(self) -> Iterator[Frame]:
        """The extended data frames that are waiting."""
        if self._bus is None:
            self._reopen()
        for _ in range(MOST_AT_ONCE):
            if self._bus is None:
                return
            try:
                message = self._bus.recv(0.0) if self._readable(self._bus) else None
            except DRIVER_ERRORS as error:
                self._fail(f"receive error: {error}")
                continue
            if message is None:
                return
            if message.is_error_frame:
                self._listener.on_bus_error("error frame", time.monotonic())
            elif message.is_extended_id and not message.is_remote_frame:
                self._errors = 0
                yield Frame(message.arbitration_id, bytes(message.data))

    def send(self, frames: list[Frame]) -> None:
        for frame in frames:
            if self._bus is None:
                return
            try:
                self._bus.send(to_message(frame), timeout=SEND_TIMEOUT)
            except DRIVER_ERRORS as error:
                self._fail(f"send error: {error}")

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus is not None:
            with contextlib.suppress(DRIVER_ERRORS):
                bus.shutdown()

    @staticmethod
    def _readable(bus: can.BusABC) -> bool:
        """slcan sleeps a millisecond on an empty port, whatever the timeout."""
        serial_port = getattr(bus, "serialPortOrig", None)
        return serial_port is None or bool(serial_port.in_waiting)

    def _fail(self, text: str) -> None:
        self._errors += 1
        if self._errors < LOST_AFTER:
            self._listener.on_bus_error(text, time.monotonic())
        else:
            self.close()
            self._listener.on_bus_lost(text, time.monotonic())

    def _reopen(self) -> None:
        now = time.monotonic()
        if now >= self._retry_at:
            self._retry_at = now + RETRY_PERIOD
            with contextlib.suppress(SetupError):
                self.open()
