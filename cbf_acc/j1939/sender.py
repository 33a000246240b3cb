"""Requests become TSC1 and XBR frames here: paced, encoded, gated, counted and summed.

Every frame of ours leaves through it, the address claim too.
"""

import math
from collections import deque
from functools import lru_cache

from cbf_acc.config import Config
from cbf_acc.errors import ConfigError
from cbf_acc.j1939 import gate
from cbf_acc.j1939.address import NAME, Address
from cbf_acc.j1939.codec import Codec
from cbf_acc.j1939.frame import COUNTER_STEPS, Frame, request_id, seal, source_of
from cbf_acc.j1939.pacing import Pacer
from cbf_acc.j1939.signals import ENDURANCE_ALLOWED, MAXIMUM_MODE, NO_OVERRIDE, TORQUE_CONTROL, TORQUE_STEP

BRAKE_PERIOD, IDLE_BRAKE_PERIOD = 0.02, 0.2  # [s]
_TORQUE_RATES = {"10ms": (0.01, 7), "20ms": (0.02, 6)}  # the period, and the code that declares it
_EMERGENCY_PRIORITY, _LOWEST_PRIORITY = 0, 3


def _gate_limits(config: Config) -> gate.Limits:
    can, control = config.can, config.control
    return gate.Limits(
        can.address,
        can.engine_address,
        can.brake_address,
        can.torque_max,
        control.accel_min,
        control.accel_max,
        emergency=can.brake_emergency or can.brake_priority == 0,
        torque_priority=can.torque_priority,
        endurance=can.endurance_brake,
        name=NAME,
    )


class Sender:
    def __init__(self, config: Config, codec: Codec) -> None:
        can = config.can
        self._can, self._codec, self._command_period = can, codec, config.control.period
        self._limits = _gate_limits(config)
        self.address = Address(can.address)
        self._ids = {
            "TSC1": request_id("TSC1", can.address, can.engine_address),
            "XBR": request_id("XBR", can.address, can.brake_address),
        }
        torque_period, self._rate_code = _TORQUE_RATES[can.torque_rate]
        self._pacers = {"TSC1": Pacer(torque_period), "XBR": Pacer(BRAKE_PERIOD)}
        self._counters = dict.fromkeys(self._ids, 0)
        self._next_command = math.inf
        self._recent: deque[Frame] = deque(maxlen=32)
        self.frames_sent = self.refusals = 0
        self.last_refusal = ""
        self._torque_request = lru_cache(maxsize=1024)(self._encode_torque)  # there are only 800 steps
        self.reset()
        self._check_layout()

    def reset(self) -> None:
        """Nothing of ours is in force."""
        self.active = self._braking = False
        self._idle_due = -math.inf
        self._expiry = dict.fromkeys(self._ids, math.inf)
        self.make_due()

    def make_due(self) -> None:
        """The next frames are due at once."""
        for pacer in self._pacers.values():
            pacer.restart()

    def note_command(self, now: float) -> None:
        self._next_command = now + self._command_period
        for pacer in self._pacers.values():
            pacer.note_command()

    def on_frame(self, frame: Frame, now: float) -> bool:
        """True for a frame from our address. Some interfaces hand our own frames back, each once."""
        ours = source_of(frame.arbitration_id) == self._can.address
        if ours and frame in self._recent:
            self._recent.remove(frame)
        else:
            self.address.on_frame(frame, now)
        return ours

    def next_due(self) -> float:
        return min(self._due("TSC1"), self._due("XBR") if self._braking else self._idle_due)

    def _due(self, name: str) -> float:
        return min(self._pacers[name].due(self._next_command), self._expiry[name])

    def frames(
        self,
        percent: float | None,
        brake: float | None,
        cap: float,
        authority: int,
        expiry: float,
        now: float,
        endurance: bool = False,
    ) -> list[Frame]:
        """Those due now. Their successors are due by `expiry` at the latest.

        None releases. `cap` is the hardest braking that the brakes accept at an ordinary priority.
        """
        payloads = {}
        if self._xbr_is_due(brake is not None, now):
            payloads["XBR"] = self._brake_payload(brake, cap, endurance)
            self._idle_due = now + IDLE_BRAKE_PERIOD
        if now >= self._due("TSC1"):
            payloads["TSC1"] = self._torque_payload(percent)
        if not self._pass_gate(payloads, authority):
            payloads, self._braking = self._full_braking(cap), True
        for name in payloads:
            self._pacers[name].sent(now)
            self._expiry[name] = expiry
        self.active = True
        return self._sealed(payloads)

    def _xbr_is_due(self, braking: bool, now: float) -> bool:
        """At once when braking begins or ends."""
        if braking != self._braking:
            self._pacers["XBR"].restart()
            self._braking, self._idle_due = braking, now
        return now >= (self._due("XBR") if braking else self._idle_due)

    def _full_braking(self, cap: float) -> dict[str, bytes]:
        priority = self._priority(self._limits.accel_min, cap)
        torque, demand = gate.full_braking(self._limits, priority, self._rate_code, self._can.torque_purpose)
        return {"XBR": demand, "TSC1": torque}

    def release(self, anyway: bool = False) -> list[Frame]:
        """Mode 0 to both, if anything of ours is in force."""
        payloads = self._release_payloads() if self.active or anyway else {}
        self.reset()
        return self._sealed(payloads) if self._pass_gate(payloads, gate.RELEASE_ONLY) else []

    def claims(self, now: float) -> list[Frame]:
        """What is due for our address."""
        frame = self.address.frame_due(now)
        authority = gate.NO_ADDRESS if self.address.lost else gate.RELEASE_ONLY
        return self._counted([frame]) if frame and self._passes(*frame, authority) else []

    def _release_payloads(self) -> dict[str, bytes]:
        return {"TSC1": self._torque_payload(None), "XBR": self._brake_payload(None)}

    def _torque_payload(self, percent: float | None) -> bytes:
        if percent is None:
            return self._torque_request(None)
        if math.isclose(percent, self._can.torque_max, abs_tol=TORQUE_STEP):
            # Rounding must not carry a request at the limit past it.
            percent = min(percent, self._can.torque_max // TORQUE_STEP * TORQUE_STEP)
        return self._torque_request((percent + TORQUE_STEP / 2) // TORQUE_STEP * TORQUE_STEP)

    def _encode_torque(self, percent: float | None) -> bytes:
        values: dict[str, float] = {"rate_code": self._rate_code, "purpose": self._can.torque_purpose}
        if percent is None:
            return self._encode("TSC1", values | {"mode": NO_OVERRIDE})
        request = {"mode": TORQUE_CONTROL, "priority": self._can.torque_priority, "torque_percent": percent}
        return self._encode("TSC1", values | request)

    def _priority(self, accel: float, cap: float) -> int:
        return _EMERGENCY_PRIORITY if -accel > cap and self._limits.emergency else self._can.brake_priority

    def _brake_payload(self, accel: float | None, cap: float = math.inf, endurance: bool = False) -> bytes:
        values: dict[str, float] = {"accel": 0.0, "mode": NO_OVERRIDE, "priority": _LOWEST_PRIORITY}
        if accel is not None:
            values = {"accel": accel, "mode": MAXIMUM_MODE, "priority": self._priority(accel, cap)}
        # At full urgency the service brakes are to make up for the retarder's slowness.
        blending = {"endurance_brakes": ENDURANCE_ALLOWED, "urgency_percent": 100}
        return self._encode("XBR", values | (blending if endurance else {"endurance_brakes": 0}))

    def _encode(self, name: str, values: dict[str, float]) -> bytes:
        try:
            return self._codec.encode(name, values)
        except ValueError:
            return b""  # which the gate refuses

    def _pass_gate(self, payloads: dict[str, bytes], authority: int) -> bool:
        return all(self._passes(self._ids[name], data, authority) for name, data in payloads.items())

    def _passes(self, identifier: int, data: bytes, authority: int) -> bool:
        if reason := gate.refusal(identifier, data, self._limits, authority):
            self.refusals += 1
            self.last_refusal = reason
        return not reason

    def _sealed(self, payloads: dict[str, bytes]) -> list[Frame]:
        frames = []
        for name, payload in payloads.items():
            frames.append(seal(name, Frame(self._ids[name], payload), self._counters[name]))
            self._counters[name] = (self._counters[name] + 1) % COUNTER_STEPS[name]
        return self._counted(frames)

    def _counted(self, frames: list[Frame]) -> list[Frame]:
        self._recent.extend(frames)
        self.frames_sent += len(frames)
        return frames

    def _check_layout(self) -> None:
        """A DBC that the gate would contradict on the road is refused at the start."""
        hardest = self._limits.accel_min
        for name, payload, exactly in (
            ("TSC1", self._torque_payload(0.0), self._limits._replace(torque_max=0.0)),
            ("XBR", self._brake_payload(hardest), self._limits._replace(accel_max=hardest)),
        ):
            released = self._release_payloads()[name]
            if gate.refusal(self._ids[name], payload, exactly, gate.DRIVE) or gate.refusal(
                self._ids[name], released, exactly, gate.RELEASE_ONLY
            ):
                raise ConfigError(
                    f"can.dbc: {name} is not laid out as in J1939, and the last gate knows no other"
                )
