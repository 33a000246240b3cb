"""Outside the claim, as after a cut-in: fall back until the gap is long enough for the claim to begin."""

from cbf_acc.control.claim.guard import response
from cbf_acc.control.lead import lead_travel
from cbf_acc.control.state import Inputs, Loop

RECOVERY_SPEED_DROP, RECOVERY_SPEED_SHARE = 3.0, 0.25  # [m/s] and share below the leader's, at most
RECOVERY_GAIN = 1.0  # [1/s]
RECOVERY_SILENCE = 0.2  # [s] beyond a report's usual age; after it the leader is taken to be braking fully
RECOVERY_CUSHION = 1.0  # [m] aimed for beyond the least that would do
LEAST_FIRMNESS, MOST_FIRMNESS = 0.5, 0.8  # shares of `recovery_accel`, unless the leader is close
CLOSE_TIME_GAP, FAST_CLOSING = 0.8, 12.0  # [s] and [m/s]
CALM_TIME = 2.0  # [s] to a contact, beyond which a command may be kept through a late step
DANGEROUS = 0.6  # share of the truck's braking beyond which all of it is used


def falling_back(lead_speed: float, speed: float) -> float:
    """The command that leads to a speed a little under the leader's."""
    return RECOVERY_GAIN * (lead_speed - min(RECOVERY_SPEED_DROP, RECOVERY_SPEED_SHARE * lead_speed) - speed)


def has_room_to_enter(loop: Loop) -> bool:
    """With no room for the next report's usual age, it would brake fully. A recovery waits for more."""
    ride = loop.ride
    lacking = max(ride.room - loop.guard_settings.ride_through, 0.0) if ride.recovering else ride.room
    return ride.spare + loop.lead.speed * lacking >= 0.0


def recovery_bound(loop: Loop, seen: Inputs, speed: float) -> float:
    """Fall back gently, and brake as hard as the leader's motion calls for. `speed` is the settling speed."""
    guard, lead, ride = loop.guard, loop.lead, loop.ride
    gentle = max(
        falling_back(lead.speed_now, speed),
        _firmness(loop) * loop.guard_settings.recovery_accel,
        guard.accel_min,
    )
    ride.smooth_bound = max(ride.smooth_bound, min(gentle, 0.0))

    silence = seen.time - lead.stamp - ride.usual_age
    if silence > RECOVERY_SILENCE and guard.room < guard.stop_distance:
        if seen.in_grace:
            ride.smooth_bound = loop.control.fault_accel
        elif silence > ride.room:
            return guard.accel_min
    needed = _braking_needed(loop, speed, max(-lead.accel_now, lead.seen_braking, 0.0))
    if needed > -DANGEROUS * response(guard, guard.accel_min):
        return guard.accel_min
    if needed > 0.0 or guard.room < guard.stop_distance or lead.gap_now < guard.standstill_gap:
        return max(min(ride.smooth_bound, -needed / guard.gain_min), guard.accel_min)
    return ride.smooth_bound


def _firmness(loop: Loop) -> float:
    """The share of `recovery_accel` to fall back with: more the nearer the leader is, and the slower."""
    lead, speed = loop.lead, loop.motion.speed
    near = max(CLOSE_TIME_GAP - lead.gap_now / speed, 0.0) / CLOSE_TIME_GAP if speed > 0.0 else 0.0
    closing = max(speed - lead.speed_now, 0.0) / FAST_CLOSING
    return min(min(LEAST_FIRMNESS + closing, MOST_FIRMNESS) + near, 1.0)


def recovery_validity(loop: Loop) -> float:
    """Outside the claim nothing is proved. A late step should bring full braking only where time is short."""
    guard, lead = loop.guard, loop.lead
    closing = (
        max(loop.motion.speed - lead.speed_now, 0.0) + max(-lead.accel_now, lead.seen_braking, 0.0) * CALM_TIME
    )
    calm = lead.gap_now - guard.standstill_gap - RECOVERY_CUSHION > closing * CALM_TIME
    return guard.hold_limit if calm and loop.bounded else guard.hold_max


def _braking_needed(loop: Loop, speed: float, lead_braking: float) -> float:
    """The steady deceleration, begun after the dead time, that avoids a leader braking steadily."""
    guard, lead = loop.guard, loop.lead
    dead_time = guard.hold_max + guard.delay_max + guard.lag_max
    lead_speed = max(lead.speed_now - lead_braking * dead_time, 0.0)
    room = lead.gap_now + lead_travel(lead.speed_now, -lead_braking, dead_time)
    room -= guard.end_distance + guard.end_speed * guard.lag_max + guard.gap_error + guard.standstill_gap
    room = max(room - RECOVERY_CUSHION, 0.5 * room, 0.05)
    closing = speed - lead_speed
    if closing > 0.0 and 2.0 * room * lead_braking <= closing * lead_speed:
        return lead_braking + closing * closing / (2.0 * room)  # speeds match while the leader still moves
    if lead_braking > 0.0:
        return speed * speed / (2.0 * room + lead_speed * lead_speed / lead_braking)
    return 0.0
