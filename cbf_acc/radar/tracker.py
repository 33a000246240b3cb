"""Scans and senders in, reports of the leader out. docs/radar.md gives the rules.

Whenever it cannot say what is ahead it says nothing. The last report then ages, and the truck brakes.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from cbf_acc.config import Config
from cbf_acc.radar.ahead import Ahead
from cbf_acc.radar.lane import NEAREST_IN_VIEW, is_in_plain_view
from cbf_acc.radar.matching import Match, Matches, is_level_with
from cbf_acc.radar.own import OwnMotion, TruckState
from cbf_acc.radar.reporting import Reporter
from cbf_acc.radar.scans import ScanWatch, Track
from cbf_acc.radar.scene import Scene, echoes_of, is_established
from cbf_acc.radar.target import Target
from cbf_acc.reports import RADAR, RADIO, GroundSpeed, LeadReport, Sender, Vehicle

_MISSED = 1.5  # scan periods without an echo
_BLIND_TIME = 1.0  # [s] in which a sender in plain view must give some echo
_HIDING_LANES = 1.3  # in a bend, a vehicle in the next lane can hide one in ours
_WITNESSES = 2  # objects in plain view do not all vanish at once


@dataclass(frozen=True)
class Health:
    ok: bool
    reason: str
    details: dict[str, object]


class Tracker:
    """Not thread-safe. Times are seconds on one steady clock."""

    def __init__(self, config: Config) -> None:
        self._settings = config.radar
        self._own, self._scans = OwnMotion(config), ScanWatch()
        self._scene, self._matches = Scene(config.radar.coast_time), Matches()
        self._ahead = Ahead(config, self._own)
        self._reporter = Reporter(config, self._own, self._scans, self._ahead, self._matches)
        self._unseen: Match | None = None  # a sender in the lane that the radar should see, and does not
        self._last_paired: int | None = None  # the id of the last leader whose radio was heard

    def on_ego(self, ego: TruckState) -> None:
        self._own.on_ego(ego)

    def on_ground_speed(self, sample: GroundSpeed) -> None:
        self._own.on_ground_speed(sample.speed, sample.time)

    def on_scan(self, tracks: Iterable[Track], stamp: float, now: float, fault: str = "") -> LeadReport | None:
        """One scan, which describes the instant `stamp`. One with a `fault` counts as silence."""
        own, tracks = self._own, list(tracks)
        fault = fault or self._scans.fault_of(tracks, stamp, now)
        if not (fault or tracks) and self._objects_in_plain_view() >= _WITNESSES:
            fault = "every echo vanished at once, as when the sensor is covered"
        if fault or not own.has_speed(now):
            self._scans.note_fault(fault or "the truck's speed is not known")
            return None
        span = min(stamp - own.time, self._settings.coast_time)
        own.advance(stamp)
        self._scans.note_scan(stamp, now)
        self._scene.update(echoes_of(tracks, own), own, span, self._ahead.must_be_found())
        self._ahead.choose(self._scene.targets, span, stamp - _MISSED * self._scans.period)
        unseen = self._unseen and self._unseen.is_heard(stamp) and self._is_nearest(self._unseen.sender)
        report = None if unseen or self._scans.problem(now) else self._reporter.after_scan()
        if report and report.sources & RADIO:
            self._last_paired = report.id
        return report

    def _objects_in_plain_view(self) -> int:
        """At the last good scan."""
        seen = (t for t in self._scene.targets if t.seen_at == self._own.time and is_established(t))
        return sum(is_in_plain_view(target, self._settings) for target in seen)

    def on_sender(self, sender: Sender, now: float) -> LeadReport | None:
        """A report only where the radio has to stand in for the radar."""
        figures = sender.time + sender.gap + sender.speed + sender.accel + sender.accuracy
        if not (self._own.has_speed(now) and math.isfinite(figures)):
            return None
        match, leader, blind = self._matches.hear(sender), self._ahead.leader, bool(self._scans.problem(now))
        if blind and not self._own.driving:
            return None  # the radio may finish a drive without the radar, but not begin one
        missed = leader and (blind or sender.time - leader.seen_at > _MISSED * self._scans.period)
        if leader and missed and match is self._matches.sure_of(leader, sender.time):
            reckoned = not blind and self._reporter.reckons(leader, sender.time)
            return None if reckoned else self._reporter.carried(leader, match, blind)
        if not blind:
            self._matches.weigh(match, self._scene.targets, self._own)
            blind = self._is_unseen(match)
            if blind or self._unseen is match:
                self._unseen = match if blind else None
        return self._reporter.by_radio(sender) if blind and sender.leads and self._is_nearest(sender) else None

    def _is_nearest(self, sender: Sender) -> bool:
        leader = self._ahead.leader
        return leader is None or sender.gap <= leader.gap_at(sender.time, self._own)

    def _is_unseen(self, match: Match) -> bool:
        sender, width = match.sender, self._settings.lane_width
        in_view = NEAREST_IN_VIEW < sender.gap < self._ahead.clear_range and abs(sender.left) < width
        if not (sender.leads and in_view) or self._may_be_hidden(sender):
            match.likeness_at = sender.time
        return sender.time - match.likeness_at > _BLIND_TIME and not self._is_in_dropout(sender)

    def _is_in_dropout(self, sender: Sender) -> bool:
        """It is where the leader should be, whose dropout is waited out whether or not the two are matched."""
        leader = self._ahead.leader
        if leader is None or not _BLIND_TIME < sender.time - leader.seen_at < self._settings.grace_time:
            return False
        return is_level_with(sender, leader.gap_at(sender.time, self._own))

    def _may_be_hidden(self, sender: Sender) -> bool:
        reach, missed_before = _HIDING_LANES * self._settings.lane_width, sender.time - _BLIND_TIME
        vehicles = (t for t in self._scene.targets if t.has_moved and t.seen_at > missed_before)
        return any(0.0 < t.x < sender.gap and abs(t.left) < reach for t in vehicles)

    def vehicles(self) -> list[Vehicle]:
        """At the last scan."""
        return [
            Vehicle(t.id, t.x, t.y, t.left, t.seen_speed, self._sources(t, self._own.time), self._role(t))
            for t in self._scene.targets
            if t.confirmed
        ]

    def _sources(self, target: Target, time: float) -> int:
        return RADAR | RADIO if self._matches.sure_of(target, time) else RADAR

    def _role(self, target: Target) -> str:
        if target is self._ahead.leader:
            return "leader"
        return "next" if target is self._ahead.next else "other" if target.has_moved else "standing"

    def health(self, now: float) -> Health:
        leader, problem = self._ahead.leader, self._scans.problem(now) or self._problem(now)
        if leader is None:
            doing = f"the lane is clear for {self._ahead.clear_range:.0f} m"
        else:
            paired = self._sources(leader, now) & RADIO
            doing = f"following {leader.id} by radar {'and radio' if paired else 'alone'}"
        details: dict[str, object] = {
            "scans": self._scans.count,
            "scan_age": now - self._scans.stamp,
            "objects": len(self._scene.targets),
            "senders": len(self._matches.by_id),
            "clear_range": self._ahead.clear_range,
        }
        return Health(not problem, problem or doing, details)

    def _problem(self, now: float) -> str:
        leader = self._ahead.leader
        if leader and not leader.is_hidden and now - leader.seen_at > self._settings.coast_time:
            return (
                f"the leader vanished from plain view {now - leader.seen_at:.1f} s ago, and may still be there"
            )
        if self._unseen and self._unseen.is_heard(now):
            return "a vehicle broadcasts from the lane ahead, and the radar does not see it"
        if not self._own.has_yaw_rate(now):
            return "no yaw rate from VDC2, so the lane is taken to be straight"
        if leader and leader.id == self._last_paired and not self._sources(leader, now) & RADIO:
            return f"following {leader.id} by radar alone, at a longer gap: its radio is lost"
        return ""
