"""Datagrams from the radio in, reports of the leader out. `now` is always the steady clock."""

import math
from collections import Counter, deque
from dataclasses import replace

from cbf_acc.caveats import ARRIVAL_STAMPS, caveats_in_words
from cbf_acc.config import Config
from cbf_acc.config.control import ground_speed_error
from cbf_acc.config.radio import parse_id
from cbf_acc.errors import DecodeError, InputError, SetupError
from cbf_acc.reports import GroundSpeed, LeadReport, Sender
from cbf_acc.v2v import bsm, cam, framing
from cbf_acc.v2v.clock import GnssClock
from cbf_acc.v2v.geometry import Position
from cbf_acc.v2v.intake import CAM_COST, DATAGRAM_MAX, Intake, Priority
from cbf_acc.v2v.message import Glance, Message
from cbf_acc.v2v.own import REACH, OwnMotion, Pose
from cbf_acc.v2v.report import Health
from cbf_acc.v2v.track import Outcome
from cbf_acc.v2v.traffic import Traffic

__all__ = ["Health", "LeadReport", "Receiver"]

_AGE_MAX = 2.0  # [s]
_FUTURE_MAX = 0.15  # [s] the truck's own messages may be slower than v2v.own_latency says
_WAITING_MAX = 32
_SWEEP_PERIOD = 0.5  # [s]


class Receiver:
    """Not thread-safe: one thread calls every method."""

    def __init__(self, config: Config) -> None:
        self._settings = settings = config.v2v
        self._timeout = config.control.lead_timeout
        self._ground_speed_error = ground_speed_error(config.envelope)
        self._from_fixes = settings.own_position == "navsatfix"
        self._own_id = parse_id(settings.own_id, "v2v.own_id")
        self._intake = Intake(settings)
        self._clock = GnssClock(settings.own_latency)
        self._own = OwnMotion(settings)
        self._traffic = Traffic(config, lambda time: min(self._clock.steady(time), self._heard))
        self._waiting: deque[tuple[Message, float]] = deque(maxlen=_WAITING_MAX)  # for the truck's position
        self._pose: Pose | None = None
        self._ground_speed: GroundSpeed | None = None
        self._received = self._caveats = 0
        self._dropped: Counter[str] = Counter()
        self._own_time = self._swept = self._heard = -math.inf
        self._cam_problem = ""
        if settings.cam == "on":
            try:
                cam.load_codec()
            except SetupError as error:
                self._cam_problem = str(error)
        self.pin(parse_id(settings.leader_id, "v2v.leader_id"))

    def pin(self, id: int | None) -> None:
        """Follow this sender in any lane, or with None the nearest in the lane. Gives up a lost leader."""
        if id is not None and not 0 <= id < 2**32:
            raise InputError(f"a sender's id is a 32-bit number, not {id}")
        self._traffic.selector.pin(id, self._own_time)

    def on_speed(self, speed: float, now: float) -> None:
        """The wheel speed: it carries a fix forward, and holds the heading at rest."""
        if math.isfinite(speed):
            self._own.on_speed(speed, now)

    def on_fix(
        self, latitude_deg: float, longitude_deg: float, stamp: float, now: float, accuracy: float | None = None
    ) -> LeadReport | None:
        """`stamp` is the fix's GNSS time in Unix seconds, `accuracy` its standard deviation in metres."""
        if not self._from_fixes:
            return None
        if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180 and 0 < stamp < 1e11):
            return self._drop("bad_fix")
        time = self._clock.observe(stamp, "utc", now)
        if time is None:
            return self._drop("own_time")
        accuracy = accuracy if accuracy is not None and 0 <= accuracy < math.inf else None
        outcome = self._own.add_fix(Position(latitude_deg, longitude_deg), accuracy, time, now)
        return self._after_own(outcome, time, now) if outcome else None

    def on_datagram(self, data: bytes, source: str, now: float) -> LeadReport | None:
        """`source` is the sender's IP address. Any bytes will do."""
        self._received += 1
        if not self._intake.allows(source):
            return self._drop("source")
        if len(data) > DATAGRAM_MAX:
            return self._drop("size")
        self._heard = now
        try:
            return self._on_frame(framing.unwrap(data), now)
        except DecodeError:
            return self._drop("malformed")

    def take_ground_speed(self) -> GroundSpeed | None:
        """The speed in the truck's newest message, once."""
        sample, self._ground_speed = self._ground_speed, None
        return sample

    def take_senders(self) -> list[Sender]:
        """With a radar: each message of a vehicle ahead, once."""
        heard = self._traffic.senders
        if not heard:
            return []
        senders = list(heard)
        heard.clear()
        return [] if self._own.has_rival(self._heard) else senders

    def health(self, now: float) -> Health:
        self._sweep(now)
        leader = self._traffic.selector.obeyed
        own_age = now - self._clock.steady(self._own_time) if self._pose else None
        leader_age = max(now - self._clock.steady(leader.sample.time), 0.0) if leader else None
        own_problem = self._own_problem(own_age, now)
        problem = own_problem or self._leader_problem(leader_age, now)
        reason = problem or (f"following {leader.track.label:08X}" if leader else "")
        if self._caveats and not problem:
            reason += f"; no claim: {', and '.join(caveats_in_words(self._caveats))}"
        return Health(
            ok=not problem,
            reason=f"{reason}; {self._cam_problem}" if self._cam_problem else reason,
            received=self._received,
            dropped=dict(self._dropped),
            senders=len(self._traffic.tracks),
            leader_id=leader.track.label if leader else None,
            leader_age=leader_age,
            own_age=own_age,
            clock_steps=self._clock.steps,
            caveats=self._caveats if leader else 0,
            own_ok=not own_problem,
        )

    def _drop(self, cause: str) -> LeadReport | None:
        self._dropped[cause] += 1
        return None

    def _on_frame(self, frame: framing.Frame, now: float) -> LeadReport | None:
        if frame.kind == "other":
            return self._drop("other_type")
        if frame.rejected:
            return self._drop("unverified")
        sender = bsm.glance(frame.body) if frame.kind == "bsm" else cam.glance(frame.body)
        own = sender.id == self._own_id if frame.own is None else frame.own
        if own and self._from_fixes:
            return None
        priority = (
            Priority.WATCHED if own or self._traffic.watches(sender.id) else self._intake.priority(sender)
        )
        if priority is None:
            return self._drop("out_of_range")
        if not self._intake.admits(priority, CAM_COST if frame.kind == "cam" else 1, now):
            return self._drop("rate")
        if frame.kind == "cam" and self._cam_problem:
            return self._unusable("no_cam_decoder", sender, now)
        try:
            message = framing.decode(frame)
        except SetupError as error:
            self._cam_problem = str(error)
            return self._unusable("no_cam_decoder", sender, now)
        if message is None:
            return self._drop("other_type")
        if None in (message.latitude, message.longitude, message.speed, message.stamp):
            return self._drop("unavailable") if own else self._unusable("unavailable", sender, now)
        if own or (frame.own is None and self._is_own_renamed(message, now)):
            return self._on_own(message, now)
        return self._on_other(message, now, now, may_wait=priority is not Priority.OTHER)

    def _time_of(self, message: Message, now: float) -> float:
        assert message.stamp is not None
        return self._clock.timeline(message.stamp, message.kind, now)

    def _is_own_renamed(self, message: Message, now: float) -> bool:
        track = self._own.track
        if self._from_fixes or track is None or not self._traffic.is_new(message.id):
            return False
        return track.is_continued_by(message, self._time_of(message, now))

    def _on_own(self, message: Message, now: float) -> LeadReport | None:
        assert message.stamp is not None
        if self._own.track and not self._clock.knows(message.kind):
            return self._drop("no_time_base")
        time = self._clock.observe(message.stamp, message.kind, now)
        if time is None:
            return self._drop("own_time")
        self._own.watch_for_rival(message, time, now)
        outcome = self._own.add_message(message, time, now)
        if outcome == "accepted":
            self._own_id = message.id
            if message.speed is not None and self._measures_ground_speed(now):
                self._ground_speed = GroundSpeed(min(self._clock.steady(time), now), message.speed)
        return self._after_own(outcome, time, now)

    def _measures_ground_speed(self, now: float) -> bool:
        """A receiver that has lost the sky goes on by dead reckoning, often from the wheels."""
        track = self._own.track
        assert track is not None
        doubted = track.position_caveats or track.speed_accuracy > self._ground_speed_error
        sound = track.accuracy <= self._settings.accuracy_max and not self._own.has_rival(now)
        return self._settings.own_speed == "gnss" and sound and not doubted

    def _after_own(self, outcome: Outcome, time: float, now: float) -> LeadReport | None:
        if outcome != "accepted":
            return self._drop(outcome)
        self._own_time, self._pose = time, self._own.pose_at(time, now)
        if self._pose:
            self._intake.look_from(self._pose)
        self._sweep(now)
        waiting, report = list(self._waiting), None
        self._waiting.clear()
        for message, arrival in waiting:
            report = self._on_other(message, arrival, now, may_wait=False) or report
        return report

    def _on_other(self, message: Message, arrival: float, now: float, may_wait: bool) -> LeadReport | None:
        pose = None
        time = self._time_of(message, arrival)
        if self._pose and not self._clock.in_doubt and now - arrival < _AGE_MAX:
            age = arrival - self._clock.steady(time)
            cause = "late" if age > _AGE_MAX else "future" if age < -_FUTURE_MAX else ""
            if not self._clock.knows(message.kind):
                cause = "no_time_base"
            if cause:
                return self._unusable(cause, _glance(message), now)
            pose = self._own.pose_at(time, now)
        if pose is None:
            if may_wait and len(self._waiting) < _WAITING_MAX:
                self._waiting.append((message, arrival))
                return None
            return self._drop("no_own_position")
        outcome, report = self._traffic.add(message, time, pose)
        if outcome != "accepted":
            self._drop(outcome)
        if report is None or self._own.has_rival(now) or self._traffic.is_obstructed(now):
            return None
        self._caveats = report.caveats
        return replace(report, time=min(self._clock.steady(report.time), arrival))

    def _unusable(self, cause: str, sender: Glance, now: float) -> LeadReport | None:
        if self._pose and abs(sender.latitude) <= 90:
            self._traffic.note_unusable(sender.id, sender, self._pose, now)
        return self._drop(cause)

    def _sweep(self, now: float) -> None:
        if self._pose and now - self._swept >= _SWEEP_PERIOD:
            self._swept = now
            self._traffic.expire(now - self._clock.steady(0.0))

    def _own_problem(self, age: float | None, now: float) -> str:
        if self._heard == -math.inf:
            refused = self._received > 0
            return "every datagram is refused: see v2v.allowed_sources" if refused else "nothing from the radio"
        if age is None or self._pose is None or self._own.track is None:
            if self._from_fixes:
                return "no fix of the truck's position yet"
            if self._own_id is None:
                return "cannot tell which sender is the truck: the radio marks none, so set v2v.own_id"
            return f"no usable message from the truck's id {self._own_id:08X}: check v2v.own_id"
        if self._own.has_rival(now):
            return "two senders both pass for the truck: check v2v.own_id and v2v.allowed_sources"
        if self._clock.in_doubt:
            return "the truck's GNSS time has jumped"
        if self._own.stamps_on_arrival:
            return f"{caveats_in_words(ARRIVAL_STAMPS)[0]}: set the driver to use the receiver's time"
        if age > self._own.track.patience(max(self._timeout, REACH)):
            return f"the truck's position is {age:.1f} s old"
        if self._pose.accuracy > self._settings.accuracy_max:
            return f"the truck's position is good to only {self._pose.accuracy:.1f} m (v2v.accuracy_max)"
        return ""

    def _leader_problem(self, age: float | None, now: float) -> str:
        selector = self._traffic.selector
        if selector.obeyed is None or age is None:
            if selector.pinned_id is not None:
                return f"the pinned vehicle {selector.pinned_id:08X} is not heard ahead"
            if self._pose and self._pose.heading is None:
                return "the truck's heading is not known: drive a few metres, or pin the leader"
            return "no vehicle is heard ahead in this lane"
        track = selector.obeyed.track
        if self._traffic.is_obstructed(now):
            return "a nearer vehicle in the lane sends no usable time or speed"
        if age > track.patience(self._timeout):
            return f"leader {track.label:08X} lost for {age:.1f} s: set or clear the pin to choose another"
        if track.accuracy > self._settings.accuracy_max:
            return f"the leader's position is good to only {track.accuracy:.1f} m (v2v.accuracy_max)"
        return ""


def _glance(message: Message) -> Glance:
    assert message.latitude is not None
    assert message.longitude is not None
    return Glance(message.id, message.latitude, message.longitude)
