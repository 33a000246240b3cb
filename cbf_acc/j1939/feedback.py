"""What the ECUs say about the truck, and whether that is enough to drive on. Unknown values are NaN."""

import math
from functools import lru_cache

from cbf_acc.config import Config
from cbf_acc.config.vehicle import NO_ADDRESS, CanSettings
from cbf_acc.j1939.codec import Codec, Values
from cbf_acc.j1939.frame import Frame, source_of
from cbf_acc.j1939.gearbox import Gearbox
from cbf_acc.j1939.samples import SWITCHES, Samples
from cbf_acc.j1939.signals import OPTIONAL_MESSAGES
from cbf_acc.j1939.transport import Assembler
from cbf_acc.j1939.wheels import Wheels

MILDEST_CAP = 2.5  # [m/s^2] that a maker is known to set; assumed where EBC5 gives none
ROLLBACK_SPEED = 0.2  # [m/s]
BRAKE_PEDAL_THRESHOLD = 2.0  # [%]
HOT_FRAMES = 2  # in a row with the temperature warning
ENGINE_RUNNING = 30.0  # [rad/s] about half of idle
XBR_STATES = ("any demand", "emergency demands only", "no demand", "not available")
_ANY_DEMAND, _EMERGENCY_DEMANDS_ONLY = 0, 1
_NO_20_MS_TSC1 = 0x40  # in EC1, a cleared bit advertises a rate


def expected_senders(can: CanSettings) -> dict[str, int]:
    """The one address from which each message is believed."""
    return {
        "CCVS1": can.cruise_address,
        "EBC2": can.brake_address,
        "EEC1": can.engine_address,
        "EEC2": can.pedal_address,
        "ETC1": can.transmission_address,
        "ETC2": can.transmission_address,
        "EBC1": can.brake_address,
        "EBC5": can.brake_address,
        "EC1": can.engine_address,
        "TCO1": can.tachograph_address,
        "VDC2": can.brake_address if can.stability_address == NO_ADDRESS else can.stability_address,
    }


class Feedback:
    def __init__(self, config: Config, codec: Codec) -> None:
        self._config = config
        self._decode = lru_cache(maxsize=32)(codec.decode)  # switches and states repeat for minutes
        self._senders = expected_senders(config.can)
        self.assembler = Assembler({pgn: name for pgn, name in codec.names.items() if name in self._senders})
        self._other_senders: dict[str, set[int]] = {name: set() for name in self._senders}
        self.forget()

    def forget(self) -> None:
        """After a reconnection nothing is known: it may be another truck."""
        self._heard: dict[str, float] = {}
        self._samples = Samples(self._config.can.feedback_timeout)
        self._fresh = self._samples.fresh
        self._wheels = Wheels(self._config.can.speed_source.upper())
        self._hot_frames, self._sampled_backwards = 0, False
        self.gearbox = Gearbox(self._config, self._fresh)

    def on_frame(self, frame: Frame, now: float) -> str:
        """The name of the message that `frame` brought, or nothing."""
        message = self.assembler.take(frame, now)
        if message is None:
            return ""
        name, source = message[0], source_of(frame.arbitration_id)
        if source != self._senders[name]:
            self._other_senders[name].add(source)
            if (name, source) != ("CCVS1", self._config.can.brake_switch_address):
                return ""
            name = SWITCHES
        self._store(name, self._decode(message[0], bytes(message[1])), now)
        return name

    def _store(self, name: str, values: Values, now: float) -> None:
        self._heard[name] = now
        self._samples.store(name, values, now)
        if name != SWITCHES and (speed := values.get("speed")) is not None:
            self._wheels.take(name, speed, now)
            self._sampled_backwards = self._backwards(now)
        if name == "EBC5":
            self._hot_frames = self._hot_frames + 1 if values["brakes_hot"] else 0
        if name in ("ETC1", "ETC2", "EEC1"):
            self.gearbox.update(self._wheels.speed, now)

    @property
    def speed_stamp(self) -> float:
        return self._wheels.stamp

    def value(self, name: str, key: str, now: float) -> float:
        return self._fresh(now)[name][key]

    def yaw_rate(self) -> tuple[float, float]:
        """The last sample, however old, and its stamp."""
        return self._samples.last("VDC2", "yaw_rate")

    def speed(self, now: float) -> float:
        """The last sample, however old. Wheel speeds have no sign: gear and tachograph give it one."""
        backwards = self._sampled_backwards or self._backwards(now)
        return -self._wheels.speed if backwards and self._wheels.speed else self._wheels.speed

    def _backwards(self, now: float) -> bool:
        fresh = self._fresh(now)
        return fresh["ETC2"]["gear"] < 0 or fresh["TCO1"]["reversing"] == 1

    def wheels_turn(self, now: float) -> bool:
        """By either speed."""
        return self._fresh(now)["EBC2"]["speed"] > 0 or self._fresh(now)["CCVS1"]["speed"] > 0

    def speed_is_fresh(self, now: float) -> bool:
        return now - self._wheels.stamp <= self._config.control.speed_timeout

    def reference_torque(self, now: float) -> float:
        reported = self._fresh(now)["EC1"]["reference_torque"]
        return reported if reported > 0 else self._config.truck.reference_torque or math.nan

    def engine_torque(self, now: float) -> float:
        return self._fresh(now)["EEC1"]["torque_percent"] / 100 * self.reference_torque(now)

    def ordinary_cap(self, now: float) -> float:
        """The deceleration beyond which a demand needs the emergency priority."""
        limit = self._fresh(now)["EBC5"]["xbr_limit"]
        return MILDEST_CAP if math.isnan(limit) else max(-limit, 0.0)

    def brake_limit(self, now: float) -> float:
        """The deceleration at which the brakes cap our demands, at the highest priority that we may use."""
        can = self._config.can
        uncapped = (
            can.brake_emergency or can.brake_priority == 0 or math.isnan(self._fresh(now)["EBC5"]["xbr_limit"])
        )
        return math.inf if uncapped else self.ordinary_cap(now)

    def xbr_state(self, now: float) -> str:
        state = self._fresh(now)["EBC5"]["xbr_state"]
        return XBR_STATES[int(state) if state < len(XBR_STATES) else -1]

    def executes_xbr(self, now: float) -> bool | None:
        """By EBC5's active mode: none, the driver's demand, or either mode of XBR. None if not told."""
        return {0.0: False, 1.0: False, 2.0: True, 3.0: True}.get(self._fresh(now)["EBC5"]["xbr_mode"])

    def brakes_hot(self, now: float) -> bool:
        return self._hot_frames >= HOT_FRAMES and self._fresh(now)["EBC5"]["brakes_hot"] == 1

    def brake_pedal(self, now: float) -> bool:
        fresh, key = self._fresh(now), "brake_switch"
        pressed = 1 in (fresh["CCVS1"][key], fresh["EBC1"][key], fresh[SWITCHES][key])
        return pressed or fresh["EBC1"]["brake_pedal_percent"] > BRAKE_PEDAL_THRESHOLD

    def parking_brake(self, now: float) -> bool:
        fresh = self._fresh(now)
        return 1 in (fresh["CCVS1"]["parking_brake"], fresh[SWITCHES]["parking_brake"])

    def accelerator(self, now: float) -> bool:
        return self._fresh(now)["EEC2"]["accelerator_percent"] >= self._config.can.accelerator_threshold

    def message_ages(self, now: float) -> dict[str, float]:
        """Of each message that is arriving."""
        timeout = self._config.can.feedback_timeout
        return {name: now - at for name, at in self._heard.items() if name == "EC1" or now - at <= timeout}

    def missing_messages(self, now: float) -> dict[str, str]:
        """Each that is needed and is not arriving, with a hint."""
        can, arriving, missing = self._config.can, self.message_ages(now), {}
        waived = {"EBC5": can.waive_ebc5, "ETC2": can.waive_etc2}
        for name, address in self._senders.items():
            if name not in arriving and name not in OPTIONAL_MESSAGES and not waived.get(name):
                others = "".join(f"; 0x{other:02X} sends it" for other in sorted(self._other_senders[name]))
                missing[name] = f"not heard from 0x{address:02X}{others}"
        return missing

    def cap_warning(self, now: float) -> str:
        limit, envelope = self.brake_limit(now), self._config.envelope
        if limit * min(envelope.gain_min, 1.0) >= envelope.brake_min:
            return ""
        return f"the brakes cap XBR at {limit:.1f} m/s^2, under envelope.brake_min; see can.brake_emergency"

    def problems(self, now: float) -> list[str]:
        """Each reason why the truck cannot be driven on this feedback."""
        can, fresh, found = self._config.can, self._fresh(now), self.missing_signals(now)
        if self.refuses_xbr(now):
            found.append(f"the brakes do not accept our XBR (EBC5 state: {self.xbr_state(now)})")
        if fresh["EEC1"]["engine_speed"] < ENGINE_RUNNING:
            found.append("the engine is not running")
        if (problem := self.gearbox.problem(now)) and self._has_gear_signal(now):
            found.append(problem)
        if self.speed(now) < -ROLLBACK_SPEED:
            found.append("the truck is rolling backwards")
        if self.parking_brake(now):
            found.append("the parking brake is set")
        rates = fresh["EC1"]["tsc1_rates"]
        if can.torque_rate == "20ms" and (math.isnan(rates) or int(rates) & _NO_20_MS_TSC1):
            found.append("EC1 does not advertise TSC1 at 20 ms; set can.torque_rate to 10ms")
        return found

    def missing_signals(self, now: float) -> list[str]:
        """Each signal that is needed and is not arriving."""
        can, fresh, missing = self._config.can, self._fresh(now), []
        if not self.speed_is_fresh(now):
            missing.append("no speed from EBC2 or CCVS1")
        if can.brake_switch_address not in (NO_ADDRESS, can.cruise_address):
            if math.isnan(fresh[SWITCHES]["brake_switch"]):
                missing.append(f"no brake switch in CCVS1 from 0x{can.brake_switch_address:02X}")
        elif math.isnan(fresh["CCVS1"]["brake_switch"]) and math.isnan(fresh["EBC1"]["brake_switch"]):
            missing.append("no brake switch from CCVS1 or EBC1")
        if math.isnan(fresh["EEC1"]["engine_speed"]):
            missing.append("no engine speed from EEC1")
        if math.isnan(fresh["EEC2"]["accelerator_percent"]):
            missing.append("no accelerator position from EEC2")
        if math.isnan(fresh["EBC5"]["xbr_state"]) and not can.waive_ebc5:
            missing.append("no XBR state from EBC5")
        if not self._has_gear_signal(now):
            missing.append("no gear from ETC2")
        if math.isnan(self.reference_torque(now)):
            missing.append("no reference torque yet: EC1 comes every 5 s, or set truck.reference_torque")
        return missing

    def refuses_xbr(self, now: float) -> bool:
        can, state = self._config.can, self._fresh(now)["EBC5"]["xbr_state"]
        has_emergency_priority = can.brake_priority == 0
        if not has_emergency_priority and not self.ordinary_cap(now):
            return True
        if can.waive_ebc5 and self.xbr_state(now) == XBR_STATES[-1]:
            return False
        return state > (_EMERGENCY_DEMANDS_ONLY if has_emergency_priority else _ANY_DEMAND)

    def _has_gear_signal(self, now: float) -> bool:
        can = self._config.can
        return can.waive_etc2 or now - self._heard.get("ETC2", -math.inf) <= can.feedback_timeout
