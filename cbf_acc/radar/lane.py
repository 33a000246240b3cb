"""Is an object in the truck's lane, or about to be? There is no map and no camera.

The lane is taken to be the circle that the truck is driving. A moving vehicle's heading tells how the road
bends on the way to it, so it is placed well at any range. A standing one is placed well only nearby.
"""

import math

from cbf_acc.config.radar import RadarSettings
from cbf_acc.radar.own import OwnMotion
from cbf_acc.radar.roadside import in_rows
from cbf_acc.radar.scene import is_established
from cbf_acc.radar.target import Target

# Offsets, in lane widths.
_CENTRED = 0.3
_CORE = 0.4  # an object this near the centre is in the lane at once
_INSIDE = 0.5
_CUTTING_IN = 0.56
_OUTSIDE = 0.58
_OVER_THE_LINE = 0.75  # a car's side is in the lane
_LEAVING = 0.3  # a vehicle that is lost this far out may be taken to have left
_NEIGHBOUR = 0.85
_NEXT_LANE = 1.0
_STANDING_INSIDE = 0.45
_STANDING_DOUBT = 0.17  # more at `_DOUBT_RANGE`, where a bend that is only beginning moves the lane
_DOUBT_RANGE = 90.0  # [m]

_TIME_TO_ENTER, _TIME_TO_LEAVE = 0.4, 0.2  # [s]
_TIME_TO_CROSS = 0.4  # [s] a neighbour's echo slides inward for a moment as the truck draws level
_STANDING_TIME_TO_ENTER = 0.25  # [s]
_STEADY_TIME = 2.0  # [s] in the centre. The path sweeps over roadside objects sooner
_NEAR = 40.0  # [m] beyond it, the evidence must be stronger by the next two
_WIDENING, _SLOWING = 0.006, 0.005  # [m/m] and [s/m]
_RATE_MEMORY = 0.4  # [s]
_USUAL_SCAN = 0.05  # [s] the most evidence that one echo gives, unless the sensor is slower
_CUTTING_RATE = 0.5  # [m/s]
_FORESIGHT = 1.5  # [s]
_FARTHEST_CUT_IN = 70.0  # [m]
_REACTION, _CLEARANCE, _EASY_BRAKING = 1.0, 2.0, 2.0  # [s], [m], [m/s^2] a cut-in that needs more is urgent
_HEADING_FROM, _HEADING_SURE = 2.0, 8.0  # [m/s] between which a heading comes to be believed

_USUAL_TRANSITION = 2e-5  # [1/m^2] a radius of 500 m, reached in 100 m
_PATH_LAG = 12.0  # [m]
_HEADING_RANGE = 115.0  # [m]

_THROUGH_ASIDE, _THROUGH_ALONG = 0.8, 1.5  # [m]
_THROUGH_SPEED = 5.0  # [m/s]

NEAREST_IN_VIEW = 10.0  # [m]
_FARTHEST_IN_VIEW, _WELL_WITHIN = 1.5, 0.9  # shares of the sure range, and of the view


def place(target: Target, own: OwnMotion, settings: RadarSettings, span: float, stopping_range: float) -> None:
    """Bring the target's place in the lane up to date, `span` after the last scan."""
    if target.seen_at < own.time and not (target.in_lane and abs(target.left) > _LEAVING * settings.lane_width):
        return  # only echoes bring an object into the lane, or take one from the middle of it
    # A target may be missing from a scan, or a sensor may send each scan in pieces.
    left, elapsed, target.placed_at = _offset(target, own), own.time - target.placed_at, own.time
    if math.isnan(target.left):
        target.left = left
    elif elapsed > 0.0:
        memory = _SLOWING * max(target.x - _NEAR, 0.0) if target.has_moved else 0.0
        moved = (left - target.left) * elapsed / (memory + elapsed)
        target.left += moved
        target.left_rate += (moved - target.left_rate * elapsed) / (_RATE_MEMORY + elapsed)
        span = max(span, min(elapsed, _USUAL_SCAN))
    width, aside = settings.lane_width, abs(target.left)
    target.time_centred = target.time_centred + span if aside < _CENTRED * width else 0.0
    if target.has_moved:
        if target.forward > _HEADING_FROM or target.x < settings.sure_range:
            _judge_vehicle(target, own, width, span)
    else:
        _judge_standing(target, own, width, span, stopping_range)
        if target.x > settings.sure_range or target.driven_through or target.in_a_row:
            target.in_lane = target.may_enter = False


def _offset(target: Target, own: OwnMotion) -> float:
    """In an even transition, the lane is off the circle by the extra turn times a third of the range."""
    trust = min((target.forward - _HEADING_FROM) / (_HEADING_SURE - _HEADING_FROM), 1.0)
    offset = own.path_offset(target.x, target.y)
    if trust <= 0.0:
        return offset
    circle = math.atan2(own.curvature * target.x, 1.0 - own.curvature * target.y)
    # Any more than a road can turn over that range is a change of lane.
    most = _USUAL_TRANSITION * target.x * (0.5 * target.x + _PATH_LAG)
    extra_turn = min(max(math.atan2(target.sideways, target.forward) - circle, -most), most)
    # Nearby the circle is good by itself, and the turn is as likely to be the vehicle's own.
    return offset - trust * min(target.x / _HEADING_RANGE, 1.0) * extra_turn * target.x / 3.0


def _inward_speed(target: Target) -> float:
    return -target.left_rate if target.left >= 0.0 else target.left_rate


def _judge_vehicle(target: Target, own: OwnMotion, width: float, span: float) -> None:
    aside, inward = abs(target.left), _inward_speed(target)
    outside = aside > _OUTSIDE * width + _WIDENING * max(target.x - _NEAR, 0.0)
    target.time_inside = target.time_inside + span if aside < _INSIDE * width else 0.0
    target.time_outside = target.time_outside + span if outside else 0.0
    cutting = inward > _CUTTING_RATE and target.x < _FARTHEST_CUT_IN and aside < _NEIGHBOUR * width
    wait = max(aside - _INSIDE * width, 0.0) / inward if cutting else math.inf
    target.may_enter = wait < _FORESIGHT and _comes_within(_INSIDE * width, target, own)
    target.time_entering = target.time_entering + span if target.may_enter else 0.0
    if target.in_lane:
        target.in_lane = target.time_outside < _TIME_TO_LEAVE or cutting
    else:
        crossing = (
            target.time_entering >= _TIME_TO_CROSS
            and aside < (_OVER_THE_LINE if _is_urgent(target, own) else _CUTTING_IN) * width
            and _comes_within(_CORE * width, target, own)  # a real echo's slide can point at the lane's edge
        )
        target.in_lane = aside < _CORE * width or target.time_inside >= _TIME_TO_ENTER or crossing


def _comes_within(offset: float, target: Target, own: OwnMotion) -> bool:
    """Moving in as it does, it is that near the path before the bumper reaches it."""
    wait = max(abs(target.left) - offset, 0.0) / _inward_speed(target)
    return target.x + (target.forward - own.speed) * wait > 0.0


def _is_urgent(target: Target, own: OwnMotion) -> bool:
    """Easy braking would not keep the truck behind it."""
    closing = max(own.speed - max(target.forward + min(target.accel, 0.0) * _REACTION, 0.0), 0.0)
    return target.x < _CLEARANCE + closing * (_REACTION + 0.5 * closing / _EASY_BRAKING)


def _judge_standing(target: Target, own: OwnMotion, width: float, span: float, stopping_range: float) -> None:
    """What may be in the lane earns gentle braking, and time to find out."""
    # The transition may go on or end, so the lane lies somewhere between the two. These are in lane widths.
    if_ends, if_goes_on = target.left / width, (target.left - own.transition_shift(target.x)) / width
    aside = min(abs(if_ends), abs(if_goes_on)) if if_ends * if_goes_on > 0.0 else 0.0
    doubt = _STANDING_DOUBT * min((target.x / _DOUBT_RANGE) ** 3, 1.0)
    doubtful = aside < _STANDING_INSIDE + 2.0 * doubt
    target.time_inside = target.time_inside + span if doubtful else 0.0
    target.time_outside = target.time_outside + span if aside > _OUTSIDE + doubt else 0.0
    target.may_enter = target.confirmed and target.time_inside >= _STANDING_TIME_TO_ENTER
    if target.in_lane:
        target.in_lane = target.time_outside < _TIME_TO_LEAVE
    else:
        decided = target.time_centred >= _STEADY_TIME or target.x < stopping_range
        # The error of its place shrinks as it nears, so one that is drawing away from the lane is beside it.
        beside = abs(if_ends) > _STANDING_INSIDE or (aside > 0.0 and abs(if_goes_on) > _NEXT_LANE)
        leaving = beside and _inward_speed(target) < -_CUTTING_RATE
        target.in_lane = target.may_enter and aside < _STANDING_INSIDE + doubt and decided and not leaving


def note_rows(targets: list[Target], own: OwnMotion, settings: RadarSettings) -> None:
    """A standing object that is already the leader stays so: a row may pass it only by chance."""
    suspect = any(
        t.time_inside > 0.0 and not t.has_moved and t.x < settings.sure_range + _NEAR for t in targets
    )
    members = in_rows(targets, own, _OUTSIDE * settings.lane_width) if suspect else set()
    for target in targets:
        target.in_a_row = target in members and not target.in_lane


def note_driven_through(targets: list[Target], leader: Target) -> None:
    """What the leader drives through is a bridge, a sign or a drain cover."""
    if leader.forward > _THROUGH_SPEED and is_established(leader):
        for target in targets:
            if abs(target.x - leader.x) < _THROUGH_ALONG and abs(target.y - leader.y) < _THROUGH_ASIDE:
                target.driven_through |= not target.has_moved


def is_in_plain_view(target: Target, settings: RadarSettings) -> bool:
    """Far enough from the view's edges that it cannot have left it since the last scan."""
    angle = settings.near_angle if target.x < _WELL_WITHIN * settings.near_range else settings.far_angle
    in_range = NEAREST_IN_VIEW < target.x < _FARTHEST_IN_VIEW * settings.sure_range
    return in_range and abs(math.atan2(target.y, target.x)) < _WELL_WITHIN * angle


def range_in_view(settings: RadarSettings, curvature: float) -> float:
    """How far the lane stays in view, up to `radar.sure_range`. The sine of its bearing is range / diameter."""
    diameter = 2.0 / abs(curvature) if curvature else math.inf
    near = min(diameter * math.sin(settings.near_angle), settings.near_range)
    return min(max(near, diameter * math.sin(settings.far_angle)), settings.sure_range)
