"""One control step: check the inputs, take the strictest bound, and put the result to the guard."""

import math

from cbf_acc.config.control import CLOCK_SKEW, ControlSettings, lead_patience
from cbf_acc.control.claim.guard_step import give_command, guard_command, pass_time, update_guard
from cbf_acc.control.laws import barrier_bounds, ccc_accel
from cbf_acc.control.lead import NO_NEWS, OTHER_VEHICLE, carry_forward, take_empty_lane, take_report
from cbf_acc.control.ride.easing import approach_allowance, ease, gentle_ccc, hardest_by_the_laws
from cbf_acc.control.ride.estimates import follow_speed, learn_drift, take_ground_speed, take_wheel_speed
from cbf_acc.control.state import (
    INVALID_LEAD,
    INVALID_NOMINAL,
    INVALID_SPEED,
    INVALID_TIME,
    ISSF,
    LIMIT,
    NOMINAL,
    ROLLING_BACK,
    STALE_LEAD,
    STALE_SPEED,
    Inputs,
    Loop,
)

# Beyond these a number is no measurement.
FASTEST = 150.0  # [m/s]
HARDEST = 100.0  # [m/s^2]
BACKWARDS = 0.2  # [m/s] a speed this far below zero is still noise at rest
LONGEST_PAUSE = 5.0  # [s] after longer between steps, nothing learned earlier is carried over


def control_step(loop: Loop, seen: Inputs) -> float:
    """The command for this instant. `loop` keeps the reason and the bounds."""
    control, lead, motion = loop.control, loop.lead, loop.motion
    elapsed, loop.valid_for = seen.time - loop.time, control.hold_max
    if not (elapsed >= 0.0 and seen.time < math.inf):
        return _lose_time(loop, seen.time)
    if elapsed > LONGEST_PAUSE:
        elapsed = LONGEST_PAUSE if loop.time > -math.inf else 0.0
        lead.known, lead.stamp, lead.raw_stamp = False, -math.inf, -math.inf
        motion.wheel_stamp = motion.ground_stamp = loop.issued_at = -math.inf
        loop.bounded = loop.inside = False
        loop.firm_until = -math.inf
    loop.time = seen.time

    before = motion.speed
    fault = _speed_fault(control, seen)
    if fault == NOMINAL:
        _follow_motion(loop, seen, elapsed)
    speed_is_good = fault == NOMINAL
    lead.travelled += 0.5 * (before + motion.speed) * elapsed

    news, had_leader = NO_NEWS, lead.known
    if _is_report(seen):
        news = _take_news(loop, seen)
        if speed_is_good and seen.time - lead.stamp > lead_patience(control.lead_timeout, seen.lead_interval):
            fault = STALE_LEAD
    elif speed_is_good:
        fault = INVALID_LEAD
    if not lead.known:
        return _brake_fully(loop, seen, elapsed, fault)

    carry_forward(lead, seen.time)
    if not loop.published and loop.guard_settings.easing_time > 0.0 and had_leader:
        ease(loop, seen, elapsed, news == OTHER_VEHICLE)
    fault = _published_command(loop, seen, fault)
    if not speed_is_good:
        loop.accel = control.accel_min  # no bound means anything without a speed
    if loop.guarded:
        update_guard(loop, seen, elapsed, speed_is_good, news)
        guard_command(loop, seen, elapsed, news != NO_NEWS)
    if fault != NOMINAL:
        loop.reason = fault
    return loop.accel


def _speed_fault(control: ControlSettings, seen: Inputs) -> int:
    age = seen.time - seen.speed_stamp
    if not (-FASTEST < seen.speed < FASTEST and age >= -CLOCK_SKEW):
        return INVALID_SPEED
    if age > control.speed_timeout:
        return STALE_SPEED
    return ROLLING_BACK if seen.speed < -BACKWARDS else NOMINAL


def _follow_motion(loop: Loop, seen: Inputs, elapsed: float) -> None:
    motion, before, had_speed = loop.motion, loop.motion.speed, loop.motion.wheel_stamp > -math.inf
    take_wheel_speed(motion, seen.speed, seen.speed_stamp)
    is_news = motion.ground_stamp < seen.ground_speed_stamp <= seen.time + CLOCK_SKEW
    if is_news and 0.0 <= seen.ground_speed < FASTEST and not loop.published:
        take_ground_speed(motion, seen.ground_speed, seen.ground_speed_stamp)
    follow_speed(motion, seen.time, elapsed, loop.control.speed_timeout)
    if not loop.published:
        # The CCC's own node never sees the filter's commands, unless the bridge tells it of them.
        told = loop.accel if loop.guarded and math.isnan(seen.command_accel) else seen.command_accel
        obeyed = had_speed and seen.applied and not seen.accelerator and abs(told) < HARDEST
        learn_drift(motion, told if obeyed else math.nan, motion.speed - before, elapsed)


def _is_report(seen: Inputs) -> bool:
    return (
        -math.inf < seen.gap < math.inf
        and -BACKWARDS <= seen.lead_speed < FASTEST
        and -HARDEST < seen.lead_accel < HARDEST
        and -CLOCK_SKEW <= seen.time - seen.lead_stamp < 1e6
        and seen.lead_gap_error + seen.lead_speed_error < FASTEST
    )


def _take_news(loop: Loop, seen: Inputs) -> int:
    lead, speed = loop.lead, loop.motion.speed
    if seen.lane_empty:
        return take_empty_lane(lead, seen.time, speed, seen.lead_stamp, seen.gap, seen.lead_gap_error)
    return take_report(
        lead,
        seen.time,
        speed,
        seen.lead_stamp,
        seen.gap,
        seen.lead_speed,
        seen.lead_accel,
        seen.lead_id,
        seen.lead_gap_error,
        seen.lead_speed_error,
    )


def _published_command(loop: Loop, seen: Inputs, fault: int) -> int:
    """The nominal command under the barrier bound and the limits. Returns the fault, if any."""
    control, lead = loop.control, loop.lead
    gap, speed = lead.gap_now + loop.eased, loop.motion.speed
    if not seen.own_nominal:
        accel = seen.nominal
    elif loop.published:
        accel = ccc_accel(loop.ccc, gap, speed, lead.speed_now, seen.set_speed, seen.time_gap)
    else:
        accel = gentle_ccc(loop, seen, gap)
    loop.nominal, reason = accel, NOMINAL
    if not -math.inf < accel < math.inf:
        accel, fault = control.fault_accel, INVALID_NOMINAL if fault == NOMINAL else fault
    elif fault != NOMINAL and accel > control.fault_accel:
        accel = control.fault_accel
    allowance = 0.0 if loop.published else approach_allowance(loop)
    h, cbf, issf = barrier_bounds(loop.barrier, gap, speed, lead.speed_now, lead.accel_now, allowance)
    loop.h, loop.cbf_bound, loop.issf_bound = h - loop.eased, cbf, issf
    if loop.barrier_mode != NOMINAL:
        bound = max(issf if loop.barrier_mode == ISSF else cbf, hardest_by_the_laws(loop))
        if bound < accel:
            accel, reason = bound, loop.barrier_mode
    if accel > control.accel_max:
        accel, reason = control.accel_max, LIMIT
    loop.accel = accel if accel > control.accel_min else control.accel_min
    loop.reason = loop.published_reason = reason
    return fault


def _brake_fully(loop: Loop, seen: Inputs, elapsed: float, fault: int) -> float:
    """With no leader yet, nothing says that there is room for less."""
    loop.accel, loop.reason, loop.inside = loop.control.accel_min, fault, False
    if loop.guarded:
        pass_time(loop, seen, elapsed)
        give_command(loop, seen, elapsed, loop.control.hold_max)
    return loop.accel


def _lose_time(loop: Loop, time: float) -> float:
    """Brake. If the clock stepped back, start afresh on the new one at the next step."""
    if -math.inf < time < math.inf:
        loop.time = -math.inf
    loop.accel, loop.reason = loop.control.accel_min, INVALID_TIME
    return loop.accel
