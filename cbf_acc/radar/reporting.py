"""The reports of the leader: from its echo, without one, or from its radio."""

import math
from dataclasses import replace

from cbf_acc import caveats
from cbf_acc.config import Config
from cbf_acc.config.control import interval_for_patience
from cbf_acc.radar.ahead import SLOWEST_LEAVER, Ahead
from cbf_acc.radar.matching import Match, Matches
from cbf_acc.radar.own import OwnMotion
from cbf_acc.radar.scans import ScanWatch
from cbf_acc.radar.target import LIVELIEST, Target
from cbf_acc.reports import RADAR, RADIO, LeadReport, Sender

NO_LEADER = 0  # the id of an empty lane
_BY_RADIO = 2**31  # the bit that marks the id of a leader which the radar has never seen
_RECKONED = 2**30  # and that of a hidden one, so that its next echo is not held against the reckoning

_ACC1_GAP_ERROR, _ACC1_SPEED_ERROR = 1.5, 0.6  # [m] and [m/s] at least: it counts in metres and km/h
_ROLLING_BACK = 0.7  # [m/s] less than this is an error of measurement
_AT_REST = 0.5  # [m/s]
_LONG_DROPOUT = 0.17  # [s] after which the controller is told to wait for the whole of `radar.coast_time`
_RADIO_DRIFT = 1.0  # [m/s] at which the radio's gap may part from the radar's last
_RADIO_ACCEL_SLACK = 0.5  # [m/s^2] by which a sender may be believed to brake less than the radar sees


class Reporter:
    def __init__(
        self, config: Config, own: OwnMotion, scans: ScanWatch, ahead: Ahead, matches: Matches
    ) -> None:
        self._own, self._scans, self._ahead, self._matches = own, scans, ahead, matches
        self._coast_time, self._firm_accel = config.radar.coast_time, config.control.fault_accel
        self._coasting_interval = interval_for_patience(config.control.lead_timeout, self._coast_time)
        self._lead_braking, self._slip = config.envelope.lead_brake_max, config.envelope.wheel_slip_max
        self._gap_error = max(config.radar.gap_error, _ACC1_GAP_ERROR * own.in_lane_only)
        self._speed_error = max(config.radar.speed_error, _ACC1_SPEED_ERROR * own.in_lane_only)
        self._last: LeadReport | None = None

    def after_scan(self) -> LeadReport | None:
        time, leader = self._own.time, self._ahead.leader
        if leader is None:
            doubts = caveats.STANDING_UNSEEN * self._own.in_lane_only
            return self._report(time, self._ahead.clear_range, 0.0, 0.0, NO_LEADER, 0, doubts)
        if leader.seen_at < time:
            return self._without_echo(leader)
        accel, sources = min(max(leader.accel, -self._lead_braking), LIVELIEST), RADAR
        if match := self._matches.sure_of(leader, time):
            accel, sources = min(match.sender.accel, accel + _RADIO_ACCEL_SLACK), RADAR | RADIO
        return self._report(time, leader.seen_gap, leader.seen_speed, accel, leader.id, sources)

    def _without_echo(self, leader: Target) -> LeadReport | None:
        """A leader that was moving may be braking, so its last report is left to age."""
        own, last = self._own, self._last
        if self.reckons(leader, own.time):
            return self._reckoned(leader)
        if own.time - leader.seen_at > self._coast_time:
            return None
        if leader.seen_speed < _AT_REST:
            gap = leader.seen_gap - (own.odometer - leader.seen_odometer) / (1.0 - self._slip)
            return self._report(own.time, gap, 0.0, 0.0, leader.id, RADAR)
        if own.in_lane_only and leader.seen_speed >= SLOWEST_LEAVER:
            # Such a sensor drops a vehicle that leaves the lane just as it drops one that it has lost.
            gap = leader.gap_at(own.time, own)
            return self._report(own.time, gap, leader.seen_speed, 0.0, leader.id, 0, caveats.STANDING_UNSEEN)
        if last and own.time - last.time > _LONG_DROPOUT:
            dropout = 0 if self._hard_braking_is_known(last) else caveats.DROPOUT
            return replace(last, interval=self._coasting_interval, caveats=last.caveats | dropout)
        return None

    def _hard_braking_is_known(self, last: LeadReport) -> bool:
        """From the last report, or from a sender in the lane, even one that is not matched."""
        heard = (match.sender for match in self._matches.by_id.values() if match.is_heard(self._own.time))
        return last.accel < self._firm_accel or any(one.leads and one.accel < self._firm_accel for one in heard)

    def reckons(self, leader: Target, time: float) -> bool:
        """It is hidden, and neither its radio nor its standing still tells where it is."""
        told = leader.seen_speed < _AT_REST or self._matches.sure_of(leader, time)
        return leader.is_hidden and not (told and time - leader.seen_at <= self._coast_time)

    def _reckoned(self, leader: Target) -> LeadReport:
        """It keeps its speed, or goes on braking."""
        own, first, accel = self._own, max(leader.seen_speed, 0.0), min(leader.accel, 0.0)
        moving = min(own.time - leader.seen_at, first / -accel if accel else math.inf)
        speed = max(first + accel * moving, 0.0)
        gap = leader.seen_gap + 0.5 * (first + speed) * moving - (own.odometer - leader.seen_odometer)
        accel = max(accel, -self._lead_braking)
        return self._report(own.time, gap, speed, accel, leader.id ^ _RECKONED, RADAR, caveats.LEADER_HIDDEN)

    def carried(self, leader: Target, match: Match, blind: bool) -> LeadReport:
        """Its radio stands in for the leader's echo, and at first can only worsen the radar's last word."""
        sender = match.sender
        unseen = max(sender.time - leader.seen_at, 0.0)
        drift = _RADIO_DRIFT * unseen
        gap_error = self._gap_error + min(drift, 3.0 * sender.accuracy)
        gap = sender.gap + min(match.offset, max(match.offset - drift, 0.0))
        if unseen > self._coast_time:
            return self.by_radio(replace(sender, gap=gap), leader.id, gap_error)
        gap, speed = min(gap, leader.gap_at(sender.time, self._own)), min(sender.speed, leader.seen_speed)
        if blind:
            return self.by_radio(replace(sender, gap=gap, speed=max(speed, 0.0)), leader.id, gap_error)
        report = self._report(sender.time, gap, speed, min(sender.accel, 0.0), leader.id, RADAR | RADIO)
        self._last = replace(report, interval=sender.interval, gap_error=gap_error)
        return self._last

    def by_radio(self, sender: Sender, id: int | None = None, gap_error: float | None = None) -> LeadReport:
        """The radar is no help. Nothing is known of the rest of the lane."""
        return LeadReport(
            sender.time,
            sender.gap,
            sender.speed,
            sender.accel,
            sender.id | _BY_RADIO if id is None else id,
            sender.interval,
            sender.caveats | caveats.RADAR_BLIND,
            3.0 * sender.accuracy if gap_error is None else gap_error,
            sources=RADIO,
        )

    def _report(
        self, time: float, gap: float, speed: float, accel: float, id: int, sources: int, doubts: int = 0
    ) -> LeadReport:
        """With what the last scan says of the rest of the lane."""
        own, ahead = self._own, self._ahead
        doubts |= caveats.NO_YAW_RATE * (not own.has_yaw_rate(own.time))
        doubts |= caveats.STANDING_UNSEEN * (gap >= ahead.clear_range > ahead.range_in_view)
        if -_ROLLING_BACK - self._slip * own.speed < speed <= 0.0:
            speed, accel = 0.0, max(accel, 0.0)
        next_gap, next_speed = self._next_vehicle()
        self._last = LeadReport(
            time,
            gap,
            speed,
            accel,
            id,
            caveats=doubts,
            gap_error=self._gap_error,
            speed_error=self._speed_error + own.speed_doubt(),
            usual_age=self._scans.usual_age,
            sources=sources,
            clear_range=ahead.clear_range - (own.odometer_at(time) - own.odometer if time > own.time else 0.0),
            lane_empty=id == NO_LEADER,
            next_gap=next_gap,
            next_speed=next_speed,
        )
        return self._last

    def _next_vehicle(self) -> tuple[float, float]:
        """Its gap and speed. The radio tells of a standing vehicle long before the radar can be sure of one."""
        ahead = self._ahead
        choices = [(ahead.next.x, ahead.next.seen_speed * ahead.next.has_moved)] if ahead.next else []
        for match in self._matches.by_id.values():
            sender = match.sender
            if sender.leads and sender.gap > ahead.clear_range and match.is_heard(self._own.time):
                choices.append((sender.gap, sender.speed))
        gap, speed = min(choices, key=lambda choice: ahead.stop_point(*choice), default=(0.0, 0.0))
        return max(gap, 0.0), max(speed, 0.0)
