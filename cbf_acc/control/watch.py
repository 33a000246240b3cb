"""The guard watches its own assumptions, and takes the worse figure where one is broken.

A broken assumption stays reported, and its figure in force, for the life of the controller.
"""

from dataclasses import dataclass

from cbf_acc.config.consistency import MIN_NET_BRAKING
from cbf_acc.control.guard import RING, SLOT, SLOTS, Guard, commit, hardest_braking, response
from cbf_acc.control.lead import Lead

# Bits of `Watch.broken`.
LEADER_BRAKES_HARDER, BRAKES_CAPPED, BRAKES_FALL_SHORT, TRUCK_RUNS_AWAY = 1, 2, 4, 8

LEAD_BRAKE_SLACK = 0.1  # [m/s^2] for the rounding of reports
SLOPE_SPAN = 0.2  # [s]
HARDEST_LEAD_BRAKE = 20.0  # [m/s^2] the most that the envelope can be set to
CAP_SLACK = 1e-6  # [m/s^2]
SPEED_SLACK = 0.02  # [m/s]
SLOWEST_WATCHED = 1.0  # [m/s] wheel-speed sensors read zero at a crawl
LONGEST_DELAY = SLOT * SLOTS - 0.2  # [s] what the ring holds beside `hold_max`
EXPECTED_BRAKING = 0.3  # [m/s^2] beyond it, a shortfall is put down to the brakes
NO_RESPONSE = 0.2  # share of the expected braking under which it counts as not begun
DISTRUST = 0.9  # of the braking seen: the finding always trails the truth a little
BIAS_STEP = 0.3  # [m/s^2] the most that one finding adds, so that a glitch costs little


@dataclass(slots=True)
class Watch:
    broken: int = 0
    # The last measurement that was no higher than expected.
    agreed_time: float = 0.0
    agreed_speed: float = 0.0


def watch_leader(watch: Watch, guard: Guard, lead: Lead) -> None:
    # A reported acceleration may be no more than the slope of two noisy speeds.
    reported_slack = LEAD_BRAKE_SLACK + 2.0 * guard.speed_error / SLOPE_SPAN
    if max(lead.seen_braking - LEAD_BRAKE_SLACK, -lead.accel - reported_slack) > guard.lead_brake:
        watch.broken |= LEADER_BRAKES_HARDER
        guard.lead_brake = min(max(lead.seen_braking, -lead.accel), HARDEST_LEAD_BRAKE)


def watch_brake_limit(watch: Watch, guard: Guard, limit: float) -> None:
    """`limit` is the hardest demand that the brake system accepts. The truck may give less than that."""
    assured = limit * min(guard.gain_min, 1.0)
    if assured < guard.bias - response(guard, guard.accel_min) - CAP_SLACK:
        watch.broken |= BRAKES_CAPPED
        weakest = max(assured, guard.bias + MIN_NET_BRAKING)
        if weakest < guard.brake:
            guard.brake = weakest
            _loosen(guard, 1.0, 0.0)


def take_speed(watch: Watch, guard: Guard, time: float, speed: float, age: float, watching: bool) -> None:
    """Tighten the bound on the speed with a measurement `age` seconds old, or find the bound wrong."""
    highest = speed + guard.speed_error + age * response(guard, guard.accel_max)
    lowest = speed - guard.speed_error - age * hardest_braking(guard)
    if watching and speed > SLOWEST_WATCHED and highest > guard.speed:
        if lowest <= guard.speed + SPEED_SLACK:
            return
        span = max(time - watch.agreed_time, SLOT)
        expected, seen = guard.speed - watch.agreed_speed, highest - watch.agreed_speed
        _explain(watch, guard, span, expected / span, seen / span)
    guard.speed = watch.agreed_speed = highest
    watch.agreed_time = time


def _explain(watch: Watch, guard: Guard, span: float, expected: float, seen: float) -> None:
    """Worsen the figure that best explains a mean acceleration above the expected one."""
    expected_braking, seen_braking = guard.bias - expected, guard.bias - seen
    if expected_braking < EXPECTED_BRAKING:
        watch.broken |= TRUCK_RUNS_AWAY
        extra = min(seen - expected, BIAS_STEP, -response(guard, guard.accel_min) - MIN_NET_BRAKING)
        guard.bias += extra
        _loosen(guard, 1.0, extra)
    elif seen_braking < NO_RESPONSE * expected_braking and guard.delay_max < LONGEST_DELAY:
        watch.broken |= BRAKES_FALL_SHORT
        guard.delay_max = min(guard.delay_max + span, LONGEST_DELAY)
        guard.accel = min(seen, response(guard, guard.accel_max))
        commit(guard, guard.command)
    else:
        watch.broken |= BRAKES_FALL_SHORT
        braking = guard.bias - response(guard, guard.accel_min)
        share = max(DISTRUST * seen_braking / expected_braking, (guard.bias + MIN_NET_BRAKING) / braking)
        guard.brake, guard.gain_min = braking * share, guard.gain_min * share
        _loosen(guard, share, 0.0)


def _loosen(guard: Guard, braking_share: float, extra: float) -> None:
    """Bring what is already in flight into line with a worsened envelope."""
    guard.accel = _loosened(guard, guard.accel, braking_share, extra)
    for slot in range(SLOTS):
        index = (guard.head + slot) & RING
        guard.ceiling[index] = _loosened(guard, guard.ceiling[index], braking_share, extra)


def _loosened(guard: Guard, level: float, braking_share: float, extra: float) -> float:
    if level < guard.bias:
        level = guard.bias + (level - guard.bias) * braking_share
    return max(level + extra, response(guard, guard.accel_min))
