"""One vehicle's recent motion, kept clear of single implausible messages."""

import math
from collections import deque
from typing import Literal, NamedTuple

from cbf_acc import caveats
from cbf_acc.config.control import lead_patience
from cbf_acc.config.radio import V2vSettings
from cbf_acc.v2v.cadence import Cadence
from cbf_acc.v2v.geometry import along_and_across, offset, turn
from cbf_acc.v2v.lateral import Lateral
from cbf_acc.v2v.message import Message

Outcome = Literal["accepted", "duplicate", "reordered", "implausible"]

CRUMB_SPACING = 5.0  # [m]
_CONFIRMATIONS = 3  # messages that must agree before a jump is believed
_ACCEL_MAX = 12.0  # [m/s^2]
_SPEED_NOISE = 0.5  # [m/s]
_HEADING_NOISE, _YAW_RATE_MAX, _CURVATURE_MAX = 0.05, 0.8, 0.25  # [rad], [rad/s], [1/m]
_STANDING, _MANOEUVRING = 0.5, 3.0  # [m/s] a GNSS heading is noise below the first, and good above the second
_BACKWARD_SPEED, _BACKWARD_TURN = 0.1, math.radians(120)
_SLOPE_BASE_MIN, _SLOPE_BASE_MAX = 0.15, 1.5  # [s]
_ACCURACY_RECOVERY = 1.0  # [m/s]
_SUCCESSION_TIME, _SUCCESSION_DISTANCE = 2.0, 2.5  # [s], [m]
_SLIP_MEMORY, _SLIP_SHARE = 2.0, 0.15  # [s], and the share of its travel by which a wheel speed may be off


class Sample(NamedTuple):
    time: float  # on the GnssClock's timeline
    latitude: float
    longitude: float
    speed: float  # negative when going backward
    heading: float | None  # the way the vehicle faces
    accel: float = 0.0


class Crumb(NamedTuple):
    """A point of a trail, with the straight piece that leads to it."""

    time: float
    latitude: float
    longitude: float
    heading: float | None
    step: float = 0.0  # [m]
    bearing: float | None = None
    sine: float = 0.0  # of the bearing
    cosine: float = 0.0
    bend: float = 0.0  # [rad] from the piece before, either way


def _miss(before: Sample, after: Sample) -> tuple[float, float]:
    """[m] ahead and to the right of where the speeds and headings should have brought the vehicle."""
    east, north = offset(before, after)
    travel = (after.time - before.time) * (before.speed + after.speed) / 2
    if before.heading is None or after.heading is None:
        return math.hypot(east, north) - abs(travel), 0.0
    along, across = along_and_across(east, north, before.heading + turn(before.heading, after.heading) / 2)
    return along - travel, across


class Track:
    """Messages given to it have a position and a speed."""

    def __init__(self, message: Message, time: float, settings: V2vSettings, memory: int = 8) -> None:
        self._settings = settings
        self.label = self.id = message.id  # the label outlives changes of the temporary id
        self.has_moved = False
        self.messages = 0
        self.history: deque[Sample] = deque(maxlen=memory)
        self.trail: deque[Crumb] = deque(maxlen=int(min(settings.range, 300) / CRUMB_SPACING) + 2)
        self.suspects: list[Sample] = []
        self.accuracy = 0.0
        self.lateral = Lateral()
        self._cadence = Cadence()
        self._trailer = 0.0  # [m] kept for good: not every message tells of it
        self._slip = 0.0  # [m] lately moved ahead of what the speeds account for
        self._message = message
        self._length = message.length
        self._accept(message, self._sample(message, time, None))

    @property
    def latest(self) -> Sample:
        return self.history[-1]

    @property
    def length(self) -> float:
        return self._length or self._settings.unknown_length

    @property
    def to_front(self) -> float:
        return 0.0 if self._message.kind == "cam" else self.length / 2

    @property
    def to_rear(self) -> float:
        return self.length - self.to_front + self._trailer

    @property
    def interval(self) -> float:
        """The longest that it ordinarily takes to its next message."""
        return self._cadence.interval(self._message.kind, self.latest.speed)

    @property
    def speed_accuracy(self) -> float:
        return self._message.speed_accuracy or 0.0

    @property
    def position_caveats(self) -> int:
        return caveats.POSITION_SLIPPED * (abs(self._slip) > self._settings.position_jump)

    @property
    def may_tow(self) -> bool:
        return self._message.trailer == "possible" and not self._trailer

    def patience(self, timeout: float) -> float:
        """What a `timeout` that is set for 10 Hz comes to for this sender."""
        return lead_patience(timeout, self.interval)

    def add(self, message: Message, time: float, standing: bool = False) -> Outcome:
        """`standing`: the wheels say so, whatever speed the GNSS noise amounts to."""
        advance = time - (self.suspects[-1] if self.suspects else self.latest).time
        if advance < 5e-4:
            return "duplicate" if advance > -5e-4 else "reordered"
        before = self.latest
        sample = self._sample(message, time, before, standing)
        miss = _miss(before, sample)
        if not self._follows(before, sample, miss):
            last = self.suspects[-1] if self.suspects else None
            agreed = last and self._follows(last, sample, _miss(last, sample))
            self.suspects = [*self.suspects, sample] if agreed else [sample]
            if len(self.suspects) < _CONFIRMATIONS:
                return "implausible"
            self.history.clear()
            self.history.extend(self.suspects[:-1])
            self.trail.clear()
        self._cadence.note(advance, time)
        self._note_slip(before, sample, miss[0])
        self._accept(message, sample)
        return "accepted"

    def is_continued_by(self, message: Message, time: float) -> bool:
        """Is this the same vehicle under another id? Two vehicles cannot be in one place."""
        known = self._message
        if (message.kind, message.length, message.width) != (known.kind, known.length, known.width):
            return False
        if abs(time - self.latest.time) > self.patience(_SUCCESSION_TIME):
            return False
        sample = self._sample(message, time, self.latest)
        miss = _miss(self.latest, sample)
        return self._follows(self.latest, sample, miss) and math.hypot(*miss) <= _SUCCESSION_DISTANCE

    def _sample(self, message: Message, time: float, before: Sample | None, standing: bool = False) -> Sample:
        latitude, longitude, speed = message.latitude, message.longitude, message.speed
        assert latitude is not None
        assert longitude is not None
        assert speed is not None
        heading, backward = message.heading, bool(message.reversing)
        if heading == 0 and speed < _STANDING:  # what some radios send for "unavailable" at rest
            heading = None
        if before and before.heading is not None:
            if heading is None or backward:
                heading = before.heading
            elif self.has_moved and speed < _MANOEUVRING:
                change = turn(before.heading, heading)
                backward = speed > _BACKWARD_SPEED and abs(change) > _BACKWARD_TURN
                steerable = _CURVATURE_MAX * speed * abs(time - before.time)
                if backward or standing or speed < _STANDING:
                    steerable = 0.0
                heading = before.heading + min(max(change, -steerable), steerable)
        return Sample(time, latitude, longitude, -speed if backward else speed, heading)

    def _follows(self, before: Sample, after: Sample, miss: tuple[float, float]) -> bool:
        span = after.time - before.time
        if abs(after.speed - before.speed) > _SPEED_NOISE + _ACCEL_MAX * abs(span):
            return False
        change = 0.0 if before.heading is None or after.heading is None else turn(before.heading, after.heading)
        if after.speed >= _MANOEUVRING and abs(change) > _HEADING_NOISE + _YAW_RATE_MAX * abs(span):
            return False
        return math.hypot(*miss) <= self._settings.position_jump + _ACCEL_MAX * span**2 / 4

    def _note_slip(self, before: Sample, after: Sample, miss: float) -> None:
        """A position that freezes or creeps passes every single step, but its misses add up."""
        span = after.time - before.time
        travel = span * (before.speed + after.speed) / 2
        slip = self._slip * math.exp(-span / _SLIP_MEMORY) + miss
        excused = _SLIP_SHARE * abs(travel) + _ACCEL_MAX * span**2 / 8
        self._slip = math.copysign(max(abs(slip) - excused, 0.0), slip)

    def _accept(self, message: Message, sample: Sample) -> None:
        # A better accuracy or a shorter length would lengthen the gap, so one message is not enough.
        stated = self._settings.unknown_accuracy if message.accuracy is None else message.accuracy
        stated = max(stated, message.minor_accuracy or 0.0)
        elapsed = sample.time - self.latest.time if self.history else 0.0
        self.accuracy = max(stated, self.accuracy - _ACCURACY_RECOVERY * elapsed)
        if message.length:
            self._length = max(message.length, self._message.length or self.length)
        if message.trailer in ("stated", "unmeasured"):
            self._trailer = max(self._trailer, message.trailer_length or self._settings.unknown_trailer)
        accel = self._slope(sample) if message.accel is None else message.accel
        if sample.speed == 0:
            accel = max(accel, 0.0)
        sample = Sample(*sample[:5], accel)
        self.history.append(sample)
        self._lay_trail(sample)
        self.has_moved |= sample.speed >= _MANOEUVRING / 2
        self.id, self._message, self.suspects = message.id, message, []
        self.messages += 1

    def _lay_trail(self, sample: Sample) -> None:
        here = sample.time, sample.latitude, sample.longitude, sample.heading
        if not self.trail:
            self.trail.append(Crumb(*here))
        east, north = offset(self.trail[-1], sample)
        if (step := math.hypot(east, north)) < CRUMB_SPACING:
            return
        bearing = math.atan2(east, north)
        if sample.heading is not None and abs(turn(sample.heading, bearing)) > math.pi / 2:
            self.trail.clear()  # it has backed up, so the way along its trail would be too long
            self.trail.append(Crumb(*here))
        else:
            earlier = self.trail[-1].bearing
            bend = 0.0 if earlier is None else abs(turn(earlier, bearing))
            self.trail.append(Crumb(*here, step, bearing, math.sin(bearing), math.cos(bearing), bend))

    def _slope(self, sample: Sample) -> float:
        """Over two messages where there are two: that halves the effect of the speed's rounding."""
        slope = 0.0
        for earlier in reversed(self.history):
            span = sample.time - earlier.time
            if span > _SLOPE_BASE_MAX:
                break
            slope = (sample.speed - earlier.speed) / span
            if span >= _SLOPE_BASE_MIN:
                break
        return min(max(slope, -_ACCEL_MAX), _ACCEL_MAX)
