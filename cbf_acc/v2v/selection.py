"""Which vehicle is the leader. Neither silence nor a doubt hands the lead to a farther one."""

import math
from dataclasses import dataclass

from cbf_acc.config import Config
from cbf_acc.v2v.lane import Placement, has_entered, is_away, is_in_doubt, is_in_the_way, is_undecided
from cbf_acc.v2v.lateral import IN_LANE, STRAYED
from cbf_acc.v2v.own import Pose
from cbf_acc.v2v.track import Sample, Track

_CANDIDATES_MAX = 12
_CANDIDATE_TIMEOUT = 2.0  # [s]
_TIME_TO_LEAVE = 0.25  # [s] for which the evidence must last, so two messages at least
_NEARER = 0.5  # [m]
_CLEAR_OF_BUMPER = 1.0  # [m] a sender any nearer is the truck itself
_PROJECTION_MAX = 1.0  # [s]


@dataclass(eq=False)
class Candidate:
    """A vehicle that came into the lane and has not clearly left it, as last seen."""

    track: Track
    sample: Sample
    pose: Pose
    at: Placement
    away_since: float = math.inf
    beyond: Sample | None = None  # the leader's sample at which this one was found to be farther

    def rear_at(self, time: float) -> float:
        span = min(max(time - self.sample.time, -_PROJECTION_MAX), _PROJECTION_MAX)
        return self.at.along - self.track.to_rear + (self.at.speed - self.pose.speed) * span


class Selector:
    def __init__(self, config: Config) -> None:
        self._settings = config.v2v
        self._timeout, self._braking = config.control.lead_timeout, config.envelope.lead_brake_max
        self.candidates: dict[Track, Candidate] = {}
        self.leader: Candidate | None = None  # the nearest
        self.obeyed: Candidate | None = None  # the one to report
        self.pinned_id: int | None = None
        self._pinned: Track | None = None
        self.undecided_until = -math.inf  # a nearer vehicle may be in the lane

    def pin(self, sender: int | None, time: float) -> None:
        """Also gives up a lost leader."""
        self.pinned_id, self.leader, self.obeyed = sender, None, None
        self._pinned = next((track for track in self.candidates if sender in (track.id, track.label)), None)
        self.expire(time)
        self._choose(time)
        self.obeyed = self.leader

    def observe(self, track: Track, pose: Pose, at: Placement) -> None:
        """Take in the track's latest sample."""
        time, width, offset = track.latest.time, self._settings.lane_width, at.offset
        if self.pinned_id in (track.id, track.label):
            self._pinned = track
        if offset is not None and at.along > 0 and pose.heading is not None:
            track.lateral.note(time, offset / width)
        candidate = self.candidates.get(track)
        if candidate is None:
            if not self._takes_up(track, pose, at):
                if self.leader and pose.to_front < at.along < self.leader.at.along and is_undecided(at, width):
                    self.undecided_until = max(self.undecided_until, time + 2 * track.interval)
                return
            candidate = self.candidates[track] = Candidate(track, track.latest, pose, at)
            self._trim()
        candidate.sample, candidate.pose, candidate.at = track.latest, pose, at
        away = (
            at.along <= 0 if track is self._pinned or pose.heading is None else self._has_left(track, pose, at)
        )
        if away or offset is not None:
            candidate.away_since = min(candidate.away_since, time) if away else math.inf
        if away and time - candidate.away_since >= _TIME_TO_LEAVE:
            self.candidates.pop(track, None)
            if candidate is self.leader:
                self._choose(time)
        elif self.leader is None:
            self._choose(time)
        elif candidate is not self.leader and not away and self._is_nearer(candidate, self.leader):
            self.leader = candidate
        self.obeyed = self._strictest(time)

    def expire(self, time: float) -> None:
        for candidate in self._dispensable():
            if time - candidate.sample.time > candidate.track.patience(_CANDIDATE_TIMEOUT):
                del self.candidates[candidate.track]

    def _takes_up(self, track: Track, pose: Pose, at: Placement) -> bool:
        if at.along <= pose.to_front + _CLEAR_OF_BUMPER:
            return False
        if track is self._pinned:
            return not at.other_way or track.latest.speed == 0
        if pose.heading is None or at.along > self._settings.range:
            return False
        leader, width = self.leader, self._settings.lane_width
        if leader and is_in_the_way(pose, track, at, leader.track, leader.at, IN_LANE * width):
            return True
        return has_entered(pose, track, at, width, leader.track if leader else None)

    def _has_left(self, track: Track, pose: Pose, at: Placement) -> bool:
        width = self._settings.lane_width
        others = [other for other in self.candidates.values() if other.track is not track]
        return is_away(track, at, width, alone=not others) and not any(
            is_in_the_way(pose, track, at, other.track, other.at, STRAYED * width) for other in others
        )

    def _is_nearer(self, candidate: Candidate, leader: Candidate) -> bool:
        time = candidate.sample.time
        if candidate.rear_at(time) >= leader.rear_at(time) - _NEARER:
            candidate.beyond = leader.sample
        # Once found to be farther it stays so until the leader speaks again: both may be braking.
        return candidate.beyond is not leader.sample

    def _choose(self, time: float) -> None:
        waiting = self.pinned_id is not None and self._pinned not in self.candidates
        choices = () if waiting else self.candidates.values()
        self.leader = min(choices, key=lambda candidate: candidate.rear_at(time), default=None)
        for candidate in choices:
            candidate.beyond = self.leader.sample if self.leader else None

    def _strictest(self, time: float) -> Candidate | None:
        """A leader that may be leaving shields nothing. Room for the one that can stop first suits all."""
        leader = self.leader
        if leader is None or time - leader.sample.time > leader.track.patience(self._timeout):
            return leader
        doubt = is_in_doubt(leader.at, self._settings.lane_width)
        rivals = [c for c in self.candidates.values() if doubt or c is self.obeyed]
        then = leader.sample.time
        return min(
            [leader, *rivals], key=lambda c: c.rear_at(then) + max(c.at.speed, 0) ** 2 / 2 / self._braking
        )

    def _dispensable(self) -> list[Candidate]:
        kept = (self.leader, self.obeyed)
        return [c for c in self.candidates.values() if c not in kept and c.track is not self._pinned]

    def _trim(self) -> None:
        if len(self.candidates) > _CANDIDATES_MAX:
            del self.candidates[max(self._dispensable(), key=lambda candidate: candidate.at.along).track]
