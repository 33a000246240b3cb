"""`Bridge`: commands and the ECUs' frames in, TSC1 and XBR out. Times are steady-clock seconds."""

import math
from collections import deque

from cbf_acc.config import Config
from cbf_acc.j1939 import gate
from cbf_acc.j1939.acc1 import Acc1
from cbf_acc.j1939.actuation import Actuation, Demand
from cbf_acc.j1939.bus_watch import BusWatch
from cbf_acc.j1939.codec import Codec
from cbf_acc.j1939.commands import Commands
from cbf_acc.j1939.engagement import ENGAGED, FAULT, OVERRIDDEN, Engagement, Event, after, with_finding
from cbf_acc.j1939.feedback import Feedback
from cbf_acc.j1939.frame import Frame
from cbf_acc.j1939.maps import Maps
from cbf_acc.j1939.obedience import Obedience
from cbf_acc.j1939.samples import SWITCHES
from cbf_acc.j1939.sender import Sender
from cbf_acc.j1939.status import Ego, Health
from cbf_acc.reports import Scan

GRADE_TIMEOUT = 1.0  # [s]
STEEPEST_GRADE = 0.2  # [rad]
IN_TRANSIT = 2.0  # [s] a release sent this shortly before the bus was lost may never have arrived
SCANS_KEPT = 5
HOT_BRAKES = "the brakes are hot, and may fade"
_NO_DEMAND = Demand(math.nan, None)


class Bridge:
    """Made by `cbf_acc.stack.can_setup.make_bridge`. Call it from one thread at a time.

    Call `frames_due` at `next_due`, which any other call may move.
    """

    def __init__(self, config: Config, codec: Codec, maps: Maps) -> None:
        self._config = config
        self._feedback = Feedback(config, codec)
        self._commands = Commands(config)
        self._actuation = Actuation(config, maps, self._feedback)
        self._sender = Sender(config, codec)
        self._address, self._bus = self._sender.address, BusWatch()
        self._obedience = Obedience(config, self._feedback)
        self._acc1 = Acc1(config, codec) if config.radar.source == "acc1" else None
        self._scans: deque[Scan] = deque(maxlen=SCANS_KEPT)
        self._measured_grade, self._grade_stamp = 0.0, -math.inf
        self._demand = _NO_DEMAND
        self._accelerator = self._lapsed = self._hot = self._release_pending = False
        self._released_at = -math.inf
        self._frames_received = self._lapses = 0
        self._engagement = Engagement()

    @property
    def engagement(self) -> Engagement:
        return with_finding(self._engagement, self._finding)

    def on_frame(self, frame: Frame, now: float) -> bool:
        """True when it brought a new sample of the speed in use. `now` is when it arrived, however long ago."""
        self._frames_received += 1
        if not self._bus.on_frame(now):
            return False
        if self._sender.on_frame(frame, now):
            self._supervise(now)
            return False
        name = self._feedback.on_frame(frame, now)
        if name in ("CCVS1", SWITCHES, "EBC1", "EEC2"):
            self._supervise(now)
        new_speed = name in ("CCVS1", "EBC2") and self._feedback.speed_stamp == now
        if self._acc1 and new_speed:
            self._acc1.on_speed(*self.speed(now))
        elif self._acc1 and (scan := self._acc1.on_frame(frame, now)):
            self._scans.append(scan)
        return new_speed

    def take_scan(self) -> Scan | None:
        """With `radar.source: acc1`: each scan that a frame has brought, once, the oldest first."""
        return self._scans.popleft() if self._scans else None

    def on_command(
        self,
        accel: float,
        stamp: float,
        fault_reason: str,
        now: float,
        valid_for: float = 0.0,
        boost: float = 0.0,
        finding: str = "",
    ) -> None:
        """`stamp` is when it was computed. With a `fault_reason`, `accel` is still obeyed if it is harder.

        It expires `valid_for` after `stamp`, within `control.hold_max` and `control.hold_limit`.
        Up to `boost` may be added to it for a climb or a load. A `finding` is passed on to the driver.
        """
        self._commands.take(accel, stamp, fault_reason, now, valid_for, boost, finding)
        self._sender.note_command(now)
        self._supervise(now)

    def on_grade(self, radians: float, now: float) -> None:
        """A measured slope, positive uphill. It replaces `truck.grade` while it is fresh and plausible."""
        if abs(radians) <= STEEPEST_GRADE:
            self._measured_grade, self._grade_stamp = radians, now

    def on_bus_error(self, text: str, now: float) -> None:
        """A receive error or a frame that could not be sent. Only an unbroken spell of them is a fault."""
        self._bus.on_bus_error(text, now)

    def on_bus_lost(self, text: str, now: float) -> None:
        """Nothing can be sent. The release waits until a frame shows that the bus is back."""
        self._bus.on_bus_lost(text, now)
        self._apply(Event.BUS_LOST, self._bus.lost)
        self._release_pending |= self._sender.active or now - self._released_at < IN_TRANSIT
        self._sender.reset()
        self._address.reconnect()
        self._feedback.forget()
        if self._acc1:
            self._acc1.forget()

    def engage(self, now: float) -> tuple[bool, str]:
        """Whether the bridge is now engaged, and why or why not."""
        self._supervise(now)
        if refusal := self._refusal(now):
            return False, refusal
        self._apply(Event.ENGAGE, "engaged by the operator")
        self._address.claim(now)
        return True, self.engagement.reason

    def disengage(self, now: float) -> None:
        self._apply(Event.DISENGAGE, "disengaged by the operator")

    def release(self, now: float) -> list[Frame]:
        """Disengage for shutdown: the last frames to send, if anything of ours is still in force."""
        self._apply(Event.DISENGAGE, "shut down")
        return self._release(now)

    def next_due(self, now: float) -> float:
        """Never before `now`; infinite while there is nothing to send."""
        if self._bus.lost:
            return math.inf
        if self._must_release:
            return now
        requests = self._sender.next_due() if self._in_control else math.inf
        return max(min(requests, self._address.next_due()), now)

    def frames_due(self, now: float) -> list[Frame]:
        """The frames to send now, in order. They have passed the gate."""
        if now < self.next_due(now):
            return []
        self._supervise(now)
        frames = self._release(now) if self._must_release else []
        frames += self._sender.claims(now)
        return frames + self._drive(now) if self._in_control else frames

    @property
    def _must_release(self) -> bool:
        return self._release_pending or (self._sender.active and not self._in_control)

    def _release(self, now: float) -> list[Frame]:
        frames, self._release_pending = self._sender.release(self._release_pending), False
        if frames:
            self._released_at = now
        return frames

    def _drive(self, now: float) -> list[Frame]:
        if not self._sender.active:
            self._actuation.take_over(now)
            self._obedience.restart()
        lapsed = now >= self._commands.expiry
        if lapsed and not self._lapsed:
            self._lapses += 1
            self._sender.make_due()
        self._lapsed = lapsed
        return self._send(now)

    def _send(self, now: float) -> list[Frame]:
        accel, refusals = self._accel_in_force(now), self._sender.refusals
        demand, percent, authority = self._choose_demand(accel, now)
        expiry = math.inf if self._lapsed else self._commands.expiry
        cap = self._feedback.ordinary_cap(now)
        frames = self._sender.frames(percent, demand.brake, cap, authority, expiry, now, demand.endurance)
        self._demand = demand._replace(torque=math.nan) if percent is None else demand
        self._watch_response(accel, demand, now)
        if self._sender.refusals > refusals:
            self._demand = Demand(0.0, self._config.control.accel_min)
            self._apply(Event.FAULT, f"the last gate refused {self._sender.last_refusal}")
        return frames

    def _choose_demand(self, accel: float, now: float) -> tuple[Demand, float | None, int]:
        """With TSC1's torque [%], or None to release the engine, and what the gate may pass."""
        if self._lapsed or self._engagement.state == FAULT:
            return self._actuation.stop(accel, self._grade(now), now), 0.0, gate.BRAKE_ONLY
        demand = self._actuation.follow(accel, self._commands.boost, self._grade(now), now)
        if self._feedback.gearbox.is_open(now):
            return demand, None, gate.DRIVE  # even a request for no torque would contend with the gearbox's
        return demand, 100 * demand.torque / self._feedback.reference_torque(now), gate.DRIVE

    def _watch_response(self, accel: float, demand: Demand, now: float) -> None:
        requested = demand.brake if self._actuation.holding and demand.brake is not None else accel
        if ignored := self._obedience.observe(requested, demand.brake is not None, demand.torque, now):
            self._apply(Event.FAULT, ignored)

    def _accel_in_force(self, now: float) -> float:
        accel = self._commands.accel(now)
        return min(accel, self._config.control.fault_accel) if self._engagement.state == FAULT else accel

    def speed(self, now: float) -> tuple[float, float]:
        """The last sample and its stamp, as in `ego`."""
        stamp = self._feedback.speed_stamp
        return self._feedback.speed(now), stamp if math.isfinite(stamp) else math.nan

    def ego(self, now: float) -> Ego:
        feedback, demand, accel = self._feedback, self._reported_demand(now), self._accel_in_force(now)
        (speed, speed_stamp), (yaw_rate, yaw_rate_stamp) = self.speed(now), feedback.yaw_rate()
        return Ego(
            time=now,
            speed=speed,
            speed_stamp=speed_stamp,
            engine_speed=feedback.value("EEC1", "engine_speed", now),
            engine_torque=feedback.engine_torque(now),
            gear=float(feedback.value("ETC2", "gear", now)),
            brake_limit=feedback.brake_limit(now),
            brake_pedal=feedback.brake_pedal(now),
            accelerator=feedback.accelerator(now),
            applied=self._in_control,
            torque_request=demand.torque,
            brake_request=math.nan if demand.brake is None else demand.brake,
            command_accel=accel,
            command_stamp=self._commands.stamp if math.isfinite(self._commands.stamp) else math.nan,
            boost=self._actuation.load.boost(accel) if self._in_control else 0.0,
            brakes_hot=self._hot,
            yaw_rate=yaw_rate,
            yaw_rate_stamp=yaw_rate_stamp,
        )

    def _reported_demand(self, now: float) -> Demand:
        """In shadow mode, what would have been sent."""
        if self._config.can.shadow and self._feedback.speed_is_fresh(now):
            return self._actuation.follow(self._commands.accel(now), 0.0, self._grade(now), now)
        return self._demand if self._sender.active else _NO_DEMAND

    def health(self, now: float) -> Health:
        feedback, bus = self._feedback, self._bus
        problems = tuple(filter(None, (self._address.problem(now), bus.problem(now), *feedback.problems(now))))
        return Health(
            problem=next(iter(problems), ""),
            refusal=self._refusal(now),
            warnings=tuple(filter(None, (bus.warning(now), feedback.cap_warning(now), self._finding))),
            heard=feedback.message_ages(now),
            missing=feedback.missing_messages(now),
            reference_torque=float(feedback.reference_torque(now)),
            xbr_state=feedback.xbr_state(now),
            brake_limit=feedback.brake_limit(now),
            grade=self._grade(now),
            holding=self._in_control and self._actuation.holding,
            counters=self._counters(),
            learned_grade=self._actuation.load.grade,
            learned_mass=self._actuation.load.mass,
            problems=problems,
        )

    def _counters(self) -> dict[str, int]:
        return {
            "frames_received": self._frames_received,
            "frames_sent": self._sender.frames_sent,
            "malformed_frames": self._feedback.assembler.malformed,
            "gate_refusals": self._sender.refusals,
            "command_lapses": self._lapses,
            "bad_commands": self._commands.rejected,
            "bus_errors": self._bus.errors,
            "bus_losses": self._bus.losses,
            "address_conflicts": self._address.conflicts,
        }

    @property
    def _in_control(self) -> bool:
        state = self._engagement.state
        return (state == ENGAGED or (state == FAULT and not self._accelerator)) and not self._address.waiting

    @property
    def _finding(self) -> str:
        finding = self._commands.finding
        return "; ".join(filter(None, (finding, HOT_BRAKES))) if self._hot else finding

    def _grade(self, now: float) -> float:
        return self._measured_grade if now - self._grade_stamp <= GRADE_TIMEOUT else self._config.truck.grade

    def _apply(self, event: Event, reason: str) -> None:
        before, self._engagement = self._engagement, after(self._engagement, event, reason)
        if self._engagement.state == FAULT != before.state:
            self._sender.make_due()

    def _watch_pedals(self, now: float) -> None:
        self._accelerator = self._feedback.accelerator(now)
        if self._feedback.brake_pedal(now):
            self._apply(Event.DISENGAGE, "the driver braked")
        elif self._accelerator:
            self._apply(Event.ACCELERATOR_DOWN, "the driver is on the accelerator")
        elif self._engagement.state == OVERRIDDEN:
            self._apply(Event.ACCELERATOR_UP, "the driver released the accelerator")

    def _supervise(self, now: float) -> None:
        self._hot = self._feedback.brakes_hot(now)
        if self._address.lost:
            self._apply(Event.BUS_LOST, self._address.problem(now))
        if self._engagement.state in (ENGAGED, OVERRIDDEN) and (problem := self._problem(now)):
            self._apply(Event.FAULT, problem)
        self._watch_pedals(now)

    def _problem(self, now: float) -> str:
        if trouble := self._address.problem(now) or self._bus.problem(now):
            return trouble
        problems = self._feedback.problems(now)
        return problems[0] if problems else self._commands.problem(now)

    def _refusal(self, now: float) -> str:
        feedback = self._feedback
        if self._config.can.shadow:
            return "can.shadow is set: the bridge never transmits"
        if self._engagement.state == FAULT:
            return f"a fault is latched ({self.engagement.reason}); disengage first"
        if problem := self._problem(now):
            return problem
        if now >= self._commands.expiry:
            return "the last command has expired: it is older than control.hold_max"
        if refusal := feedback.gearbox.refusal(now):
            return refusal
        if self._hot:
            return HOT_BRAKES
        if feedback.brake_pedal(now):
            return "the brake pedal is pressed"
        return "the accelerator is pressed" if feedback.accelerator(now) else ""
