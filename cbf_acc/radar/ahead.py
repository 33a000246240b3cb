"""What is ahead in the lane: the leader, the vehicle that may lead next, and how far the lane is clear."""

from cbf_acc.config import Config
from cbf_acc.config.control import assured_braking, largest_bias
from cbf_acc.radar import lane
from cbf_acc.radar.own import OwnMotion
from cbf_acc.radar.scene import is_surely_real
from cbf_acc.radar.target import Target

SLOWEST_LEAVER = 4.0  # [m/s] where a sensor drops a slower target, that may just have stopped
_RANGE_SHRINKING = 0.15  # [m/m] so that a bend slows the truck gently
_REACTION, _CUSHION = 0.6, 4.0  # [s] and [m] beyond the truck's own stop
_SCREEN_REACH = 1.8  # [m] half a truck's width, and the error of a place sideways
_MOVING = 1.0  # [m/s]
_TIME_TO_SHOW = 0.6  # [s] a vehicle that was behind another, and gives no echo by then, has changed lane


class Ahead:
    def __init__(self, config: Config, own: OwnMotion) -> None:
        self._settings, self._own, envelope = config.radar, own, config.envelope
        self._lead_braking = envelope.lead_brake_max
        self._braking = assured_braking(envelope, config.control) - largest_bias(envelope, config.control)
        self._dead_time = envelope.delay_max + envelope.lag_max + _REACTION
        self.leader: Target | None = None
        self.next: Target | None = None
        self.clear_range = self.range_in_view = config.radar.sure_range

    def must_be_found(self) -> Target | None:
        """A leader that vanishes in plain view may still be there. Only the driver can drive on."""
        leader, own = self.leader, self._own
        if leader is None or not is_surely_real(leader) or (own.speed > _MOVING and not own.driving):
            return None
        return None if own.in_lane_only and leader.seen_speed >= SLOWEST_LEAVER else leader

    def choose(self, targets: list[Target], span: float, missed_before: float) -> None:
        """An object whose last echo is older than `missed_before` has dropped out."""
        own = self._own
        self.range_in_view = lane.range_in_view(self._settings, own.curvature)
        self.clear_range = max(self.range_in_view, self.clear_range - _RANGE_SHRINKING * own.step)
        stopping_range = own.speed * (self._dead_time + 0.5 * own.speed / self._braking) + _CUSHION
        lane.note_rows(targets, own, self._settings)
        for target in targets:
            lane.place(target, own, self._settings, span, stopping_range)
        present = [t for t in targets if t.confirmed and (t.in_lane or t.may_enter)]
        leaders = (t for t in present if t.in_lane and (t.seen_at >= missed_before or self._is_missed(t)))
        leader = self.leader = min(leaders, key=lambda t: t.x, default=None)
        if leader and leader.seen_at < missed_before and _has_screen(leader, targets, missed_before):
            leader.hidden_at = own.time
        if leader:
            lane.note_driven_through(targets, leader)
        known = (t for t in present if t.seen_at >= missed_before or (t.in_lane and t.has_moved))
        others = (t for t in known if t is not self.leader)
        self.next = min(others, key=lambda t: self.stop_point(t.x, t.seen_speed), default=None)

    def _is_missed(self, target: Target) -> bool:
        """It may lead without an echo. Beyond the clear range nothing is promised, so there it is let go."""
        if target.seen_gap > self.clear_range:
            return False
        if target is self.leader and not target.is_hidden:
            return True
        return self._own.time - max(target.seen_at, target.hidden_at) < _TIME_TO_SHOW

    def stop_point(self, gap: float, speed: float) -> float:
        """[m] ahead, the nearest place at which such a vehicle can come to rest."""
        return gap + max(speed, 0.0) ** 2 / (2.0 * self._lead_braking)


def _has_screen(lost: Target, targets: list[Target], missed_before: float) -> bool:
    """A vehicle in the line of sight: one that is cutting in, or in a bend a neighbour."""
    nearer = (t for t in targets if t.has_moved and t.seen_at >= missed_before and 0.0 < t.x < lost.x)
    return any(abs(t.y - lost.y * t.x / lost.x) < _SCREEN_REACH for t in nearer)
