"""Following: a smooth bound that keeps the guard's margin in hand, so that its test seldom fails."""

import math

from cbf_acc.config.control import GuardSettings
from cbf_acc.control.claim.guard import response
from cbf_acc.control.ride.recovery import RECOVERY_CUSHION, falling_back
from cbf_acc.control.ride.silence import FIRM_BRAKING, FIRST_BRAKING
from cbf_acc.control.state import Inputs, Loop

SOFTNESS = 0.5  # [s] keeps the smooth bound's gain finite at rest
TIGHTENING, EASING, YIELDING = 0.15, 0.4, 0.06  # [s] time constants of the smooth bound
ANTICIPATION = 0.5  # share of a leader's gentle braking that is acted on ahead of time; of its hardest, all


def closing_speed(settings: GuardSettings, distance: float) -> float:
    """How fast `distance` may shrink: at `rate` when it is short, and never too fast for gentle braking."""
    if distance <= 0.0:
        return settings.rate * distance
    knee = -settings.gentle_accel / settings.rate
    return math.sqrt(knee * knee - 2.0 * settings.gentle_accel * distance) - knee


def settling_speed(loop: Loop, seen: Inputs) -> float:
    """The speed that the commands in flight lead to, without the bias and error that are only feared."""
    guard, motion = loop.guard, loop.motion
    gain = guard.gain_min if motion.drift > seen.boost else guard.gain_max
    feared = guard.bias + gain * (seen.boost - motion.drift)
    unseen = feared * (guard.hold_max + guard.delay_max + guard.lag_max) + loop.ride.feared_speed
    speed = guard.end_speed + guard.end_accel * guard.lag_max - unseen
    return speed if speed > 0.0 else 0.0


def smooth_bound(loop: Loop, seen: Inputs, speed: float, elapsed: float) -> float:
    """A barrier on the guard's margin: it may decay to the reserve no faster than `closing_speed` allows.

    `speed` is the settling speed.
    """
    guard, ride = loop.guard, loop.ride
    margin, line_speed = guard.room - guard.stop_distance, _line_speed(loop)
    bound = _barrier(loop, seen, speed, margin, line_speed) - loop.motion.drift
    if not guard.accel_min < bound < guard.accel_max:
        bound = guard.accel_max if bound > 0.0 else guard.accel_min
    lag = TIGHTENING if bound < ride.smooth_bound else EASING
    if loop.inside and loop.margin < 0.0 and loop.issued < bound:
        bound, lag = loop.issued, YIELDING  # or the command would chatter between this bound and the test's
    if ride.smooth_bound < math.inf:
        bound += (ride.smooth_bound - bound) * lag / (lag + elapsed)
    ride.smooth_bound, ride.feared_speed = bound, guard.speed - loop.motion.speed
    return _by_degrees(loop, seen, bound, margin, min(line_speed, speed)) if loop.inside else bound


def _line_speed(loop: Loop) -> float:
    """How fast the leader's stop line is expected to move on."""
    lead = loop.lead
    if lead.accel >= 0.0:
        return lead.speed
    share = min(-lead.accel / loop.guard.lead_brake, 1.0)
    return lead.speed * (1.0 - share * (ANTICIPATION + (1.0 - ANTICIPATION) * share))


def _barrier(loop: Loop, seen: Inputs, speed: float, margin: float, line_speed: float) -> float:
    """The strictest of the bounds for the leader, the end of the clear range and the next vehicle."""
    guard, ride, settings = loop.guard, loop.ride, loop.guard_settings
    leverage = speed / -response(guard, guard.accel_min) + guard.lag_max + SOFTNESS  # [m/s per m/s^2]
    reserve = settings.reserve + RECOVERY_CUSHION if ride.recovering else settings.reserve
    # Taking the margin at a fixed age removes the sawtooth that each new report makes in it.
    coming = max(ride.usual_age + ride.room - (seen.time - loop.lead.stamp), 0.0)
    ride.spare = margin + loop.lead_beyond - line_speed * coming
    bound = (line_speed - speed + closing_speed(settings, ride.spare - reserve)) / leverage
    if loop.clear_beyond < math.inf:  # the end of the clear range keeps pace with the truck
        spare = margin + loop.clear_beyond - speed * coming
        bound = min(bound, closing_speed(settings, spare - reserve) / leverage)
        ride.spare = min(ride.spare, spare)
    return min(bound, _next_vehicle_bound(loop, seen, speed, leverage)) if seen.next_gap > 0.0 else bound


def _next_vehicle_bound(loop: Loop, seen: Inputs, speed: float, leverage: float) -> float:
    """Make room for a vehicle that may soon lead, as for a leader, but by gentle braking only."""
    guard, ride, settings = loop.guard, loop.ride, loop.guard_settings
    line = seen.next_gap + seen.next_speed * seen.next_speed / (2.0 * guard.lead_brake)
    kept = guard.standstill_gap + seen.next_speed * (ride.usual_age + ride.room)
    bound = (seen.next_speed - speed + closing_speed(settings, line - kept - guard.stop_distance)) / leverage
    return max(bound, min(falling_back(seen.next_speed, speed), 0.0), settings.gentle_accel)


def _by_degrees(loop: Loop, seen: Inputs, bound: float, margin: float, speed: float) -> float:
    """As the margin runs out, go from the present command to firm braking, which makes the rest last longer."""
    kept = min(loop.guard_settings.ride_through, loop.ride.room) * speed
    if not (kept > 0.0 and margin < FIRST_BRAKING * kept):
        return bound
    firm = loop.control.fault_accel if seen.in_grace else loop.guard_settings.recovery_accel
    present, firm = min(bound, loop.accel), max(firm, loop.guard.accel_min)
    if present <= firm:
        return bound
    urgency = min((FIRST_BRAKING - margin / kept) / (FIRST_BRAKING - FIRM_BRAKING), 1.0)
    return present + (firm - present) * urgency
