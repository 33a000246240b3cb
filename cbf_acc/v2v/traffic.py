"""The other vehicles: their tracks, the leader among them, and its reports."""

import math
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import replace

from cbf_acc.caveats import UNSURE_LANE
from cbf_acc.config import Config
from cbf_acc.config.control import lead_patience
from cbf_acc.reports import LeadReport, Sender
from cbf_acc.v2v.cadence import LONGEST
from cbf_acc.v2v.geometry import Point, moved
from cbf_acc.v2v.lane import Placement, place, place_on_trail
from cbf_acc.v2v.message import Message
from cbf_acc.v2v.own import Pose, travel_in
from cbf_acc.v2v.report import make_report, make_sender
from cbf_acc.v2v.selection import Selector
from cbf_acc.v2v.track import Outcome, Sample, Track

TRACKS_MAX = 1024
_TRACK_TIMEOUT = 3.0  # [s]
_NEW_ID_MESSAGES = 4  # an id stays new this long, in case its first position was an outlier
_OBSTRUCTION_TIME = 1.2  # [s]
_SLOWER = 0.5  # [m/s]
_SENDERS_MAX = 32
_LANES_TOLD = 3.0  # to either side


class Traffic:
    """Times are on the GnssClock's timeline, but for those of `senders`, which `steady` converts."""

    def __init__(self, config: Config, steady: Callable[[float], float]) -> None:
        self._settings, self._envelope = config.v2v, config.envelope
        self._steady = steady
        self.tracks: OrderedDict[int, Track] = OrderedDict()  # by present id, the longest silent first
        self.selector = Selector(config)
        self._reported: Sample | None = None
        self._tells_senders = config.radar.source != "none"
        self.senders: deque[Sender] = deque(maxlen=_SENDERS_MAX)  # not yet taken
        self._unusable_at = self._obstructed_until = -math.inf

    def watches(self, sender: int) -> bool:
        return self.tracks.get(sender) in self.selector.candidates or sender == self.selector.pinned_id

    def is_new(self, sender: int) -> bool:
        return sender not in self.tracks or self.tracks[sender].messages < _NEW_ID_MESSAGES

    def add(self, message: Message, time: float, pose: Pose) -> tuple[Outcome, LeadReport | None]:
        track = self._predecessor(message, time) or self.tracks.get(message.id)
        if track is None:
            track, outcome = Track(message, time, self._settings), "accepted"
            self._make_room()
        else:
            former = track.id
            outcome = track.add(message, time)
            if outcome != "accepted":
                return outcome, self._bad_news(track, pose) if outcome == "implausible" else None
            self.tracks.pop(former, None)
        self.tracks[track.id] = track
        at = place_on_trail(pose, track, track.latest, self._settings.lane_width)
        self.selector.observe(track, pose, at)
        if self._tells_senders:
            self._tell(pose, track, at)
        return "accepted", self._news()

    def _tell(self, pose: Pose, track: Track, at: Placement) -> None:
        """Of every vehicle that a radar might see too."""
        leads = self.selector.leader is not None and self.selector.leader.track is track
        beside = abs(at.arc) < _LANES_TOLD * self._settings.lane_width and not at.other_way
        if leads or (beside and pose.heading is not None and 0.0 < at.along < self._settings.range):
            time = self._steady(track.latest.time)
            self.senders.append(make_sender(time, pose, track, at, self._envelope, leads))

    def note_unusable(self, sender: int, where: Point, pose: Pose, now: float) -> None:
        """A nearer vehicle that gives no usable time or speed cannot be followed, nor looked past."""
        leader = self.selector.leader
        if leader is None or sender == leader.track.id or pose.heading is None:
            return
        at = place(pose, Sample(0.0, where.latitude, where.longitude, 0.0, None), has_moved=False)
        if pose.to_front < at.along < leader.at.along - 1 and abs(at.path) < self._settings.lane_width / 2:
            span = now - self._unusable_at
            if span < lead_patience(_OBSTRUCTION_TIME, LONGEST["cam"]):
                self._obstructed_until = now + lead_patience(_OBSTRUCTION_TIME, min(span, LONGEST["cam"]))
            self._unusable_at = now

    def is_obstructed(self, now: float) -> bool:
        return now < self._obstructed_until

    def expire(self, time: float) -> None:
        self.selector.expire(time)
        for sender, track in list(self.tracks.items()):
            if (
                time - track.latest.time > track.patience(_TRACK_TIMEOUT)
                and track not in self.selector.candidates
            ):
                del self.tracks[sender]

    def _predecessor(self, message: Message, time: float) -> Track | None:
        """The vehicle in the lane that has changed its id to this one."""
        known = self.tracks.get(message.id)
        leader = self.selector.leader
        if not self.is_new(message.id) or (leader and leader.track is known):
            return None
        for track in self.selector.candidates:
            if track is not known and track.is_continued_by(message, time):
                if known:
                    self.selector.candidates.pop(self.tracks.pop(message.id), None)
                return track
        return None

    def _make_room(self) -> None:
        if len(self.tracks) >= TRACKS_MAX:
            del self.tracks[
                next(i for i, track in self.tracks.items() if track not in self.selector.candidates)
            ]

    def _report(self, pose: Pose, track: Track, sample: Sample, at: Placement) -> LeadReport:
        report = make_report(pose, track, sample, at, self._envelope)
        if sample.time < self.selector.undecided_until:
            return replace(report, caveats=report.caveats | UNSURE_LANE)
        return report

    def _news(self) -> LeadReport | None:
        obeyed = self.selector.obeyed
        if obeyed is None or obeyed.sample is self._reported:
            return None
        self._reported = obeyed.sample
        return self._report(obeyed.pose, obeyed.track, obeyed.sample, obeyed.at)

    def _bad_news(self, track: Track, pose: Pose) -> LeadReport | None:
        """An implausible message of the leader's counts at once where it says nearer or slower."""
        obeyed, width = self.selector.obeyed, self._settings.lane_width
        if obeyed is None or obeyed.track is not track:
            return None
        claimed, last = track.suspects[-1], track.latest
        span = claimed.time - last.time
        there = moved(last, last.heading or 0.0, 0.0 if last.heading is None else travel_in(last, span))
        speed = min(last.speed, max(last.speed + last.accel * span, 0.0))
        expected = Sample(claimed.time, *there, speed, last.heading)
        as_expected = place_on_trail(pose, track, expected, width)
        as_claimed = place_on_trail(pose, track, claimed._replace(heading=last.heading), width)
        nearer = as_claimed.along < as_expected.along - self._settings.position_jump
        if not nearer and as_claimed.speed > as_expected.speed - _SLOWER:
            return None
        sample, at = (claimed, as_claimed) if as_claimed.along < as_expected.along else (expected, as_expected)
        at = at._replace(speed=min(as_claimed.speed, as_expected.speed))
        return self._report(pose, track, sample._replace(accel=last.accel), at)
