"""Where the truck is, at any recent instant, from its own messages or from fixes."""

import math
from collections import deque
from typing import NamedTuple

from cbf_acc import caveats
from cbf_acc.config.radio import V2vSettings
from cbf_acc.v2v.geometry import Point, Position, distance, moved, offset, turn
from cbf_acc.v2v.message import Message
from cbf_acc.v2v.track import CRUMB_SPACING, Outcome, Sample, Track

REACH = 0.5  # [s] the farthest that a position of 10 Hz is carried from the instant it was measured
_ACCEL_DOUBT = 2.0  # [m/s^2] that the truck may have gained meanwhile, besides releasing its brakes
_WHEEL_TIMEOUT = 0.3  # [s]
_WHEEL_SLIP, _WHEEL_BLIND = (
    1.15,
    0.5,
)  # true speed is at most the first times the wheels', plus the second [m/s]
_EPOCH_GRID, _EPOCH_JITTER = 0.005, 2e-5  # [s] GNSS epochs are whole multiples of the first apart
_STAMPS_JUDGED = 10
_RIVAL_MEMORY = 2.0  # [s]
_MEMORY = 64  # samples


class Pose(NamedTuple):
    latitude: float
    longitude: float
    heading: float | None
    curvature: float  # positive to the right
    speed: float
    to_front: float
    accuracy: float
    doubt: float  # [m] how much farther on the truck may be, for having been extrapolated or stamped late
    has_moved: bool = True  # until then its heading is only what was stated at rest
    caveats: int = 0


class OwnMotion:
    def __init__(self, settings: V2vSettings) -> None:
        self._settings = settings
        self.track: Track | None = None
        self._curvature = 0.0
        self._wheel_speed, self._wheel_time = 0.0, -math.inf
        self._wheel_peak = math.inf  # since the newest position; infinite where the wheels were not heard
        self._off_grid: deque[bool] = deque(maxlen=_STAMPS_JUDGED)
        self._last_fix: tuple[Position, float] | None = None
        self._former_id: int | None = None
        self._renamed_at = self._rival_at = -math.inf

    def has_rival(self, now: float) -> bool:
        """Two senders both pass for the truck."""
        return now - self._rival_at < _RIVAL_MEMORY

    @property
    def stamps_on_arrival(self) -> bool:
        """The fixes' stamps jitter as a computer's do. A constant delay does not show."""
        return sum(self._off_grid) > _STAMPS_JUDGED // 3

    def on_speed(self, speed: float, now: float) -> None:
        self._wheel_peak = math.inf if self._wheels(now) is None else max(self._wheel_peak, abs(speed))
        self._wheel_speed, self._wheel_time = speed, now

    def watch_for_rival(self, message: Message, time: float, now: float) -> None:
        """An id that the truck has given up does not come back."""
        if self.track is None or message.id == self.track.id:
            return
        if not self.track.is_continued_by(message, time) or message.id == self._former_id:
            if time > self._renamed_at:
                self._rival_at = now
        else:
            self._former_id, self._renamed_at = self.track.id, time

    def add_message(self, message: Message, time: float, now: float) -> Outcome:
        if self.track is None:
            self.track = Track(message, time, self._settings, _MEMORY)
            outcome: Outcome = "accepted"
        else:
            outcome = self.track.add(message, time, standing=self._wheels(now) == 0)
        if outcome == "accepted":
            self._wheel_peak = math.inf if self._wheels(now) is None else abs(self._wheel_speed)
            if message.heading is not None:
                self._curvature = _curvature(self.track, message.yaw_rate)
        return outcome

    def add_fix(self, place: Position, accuracy: float | None, time: float, now: float) -> Outcome | None:
        """A fix has no speed and no heading. None for a first fix without a wheel speed."""
        speed, last = self._wheels(now), self._last_fix
        if last and time <= last[1]:
            return "duplicate"
        self._last_fix = place, time
        if last:
            self._off_grid.append(abs(math.remainder(time - last[1], _EPOCH_GRID)) > _EPOCH_JITTER)
        if speed is None:
            if last is None:
                return None
            speed = distance(last[0], place) / (time - last[1])
        fix = Message("bsm", 0, None, *place, speed=abs(speed), accuracy=accuracy, reversing=speed < 0)
        outcome = self.add_message(fix, time, now)
        if outcome == "accepted" and speed > 0:
            self._steer_by_trail()
        return outcome

    def pose_at(self, time: float, now: float) -> Pose | None:
        """None where no trusted position is near enough in time."""
        track = self.track
        if track is None or len(track.suspects) > 1:
            return None
        nearest, span = track.latest, math.inf
        for sample in reversed(track.history):
            if abs(time - sample.time) > abs(span):
                break
            nearest, span = sample, time - sample.time
            if span >= 0.0:
                break
        if abs(span) > REACH and abs(span) > track.patience(REACH):
            return None
        travel = travel_in(nearest, span)
        doubt = (_ACCEL_DOUBT - min(nearest.accel, 0.0)) * span**2 / 2
        if span > REACH and nearest is track.latest and self._wheels(now) is not None:
            fastest = _WHEEL_SLIP * self._wheel_peak + _WHEEL_BLIND
            doubt = min(doubt, max(fastest * span - travel, 0.0))
        heading = nearest.heading
        if heading is None:
            place = Position(nearest.latitude, nearest.longitude)
            doubt += abs(travel)
        else:
            place = moved(nearest, heading + self._curvature * travel / 2, travel)
            heading += self._curvature * travel
        to_front, speed = track.to_front, nearest.speed
        if self._settings.own_position == "navsatfix":
            to_front, lateness = self._settings.antenna_to_front, self._settings.fix_lateness
            doubt += (abs(speed) - min(nearest.accel, 0.0) * lateness) * lateness
        doubts = track.position_caveats | caveats.ARRIVAL_STAMPS * self.stamps_on_arrival
        return Pose(
            *place, heading, self._curvature, speed, to_front, track.accuracy, doubt, track.has_moved, doubts
        )

    def _wheels(self, now: float) -> float | None:
        return self._wheel_speed if now - self._wheel_time <= _WHEEL_TIMEOUT else None

    def _steer_by_trail(self) -> None:
        """The heading and curvature of the arc through this fix and two earlier ones."""
        assert self.track is not None
        points: list[Point] = [self.track.latest]
        for crumb in reversed(self.track.trail):
            if len(points) < 3 and math.hypot(*offset(crumb, points[-1])) >= CRUMB_SPACING:
                points.append(crumb)
        if len(points) < 2:
            return
        chord = offset(points[1], points[0])
        if len(points) == 3:
            earlier = offset(points[2], points[1])
            bend = turn(math.atan2(*earlier), math.atan2(*chord))
            self._curvature = 2 * bend / (math.hypot(*earlier) + math.hypot(*chord))
        heading = math.atan2(*chord) + self._curvature * math.hypot(*chord) / 2
        self.track.history[-1] = self.track.latest._replace(heading=heading)


def travel_in(sample: Sample, span: float) -> float:
    """At constant acceleration, but never through a standstill."""
    if sample.speed >= 0 > sample.speed + sample.accel * span:
        span = -sample.speed / sample.accel
    return sample.speed * span + sample.accel * span**2 / 2


def _curvature(track: Track, yaw_rate: float | None) -> float:
    """From the last 5 to 10 m driven. The yaw rate is only a start: a BSM sends 0 when it has none."""
    latest = track.latest
    if len(track.trail) < 2:
        return (yaw_rate or 0.0) / latest.speed if track.has_moved and latest.speed > 1 else 0.0
    crumb = track.trail[-2]
    if crumb.heading is None or latest.heading is None:
        return 0.0
    return turn(crumb.heading, latest.heading) / max(math.hypot(*offset(crumb, latest)), CRUMB_SPACING)
