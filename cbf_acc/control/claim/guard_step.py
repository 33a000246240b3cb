"""The guard's part of a control step: update its bounds, pick a command, and put that to the test."""

import math

from cbf_acc.control.assumptions import watch_brake_limit, watch_leader, watch_truck
from cbf_acc.control.claim.guard import (
    ROUNDING,
    advance,
    allow_for_engagement,
    allow_for_loss,
    issue,
    mildest_passing,
    predict_stop,
    proved_for,
    take_lead,
)
from cbf_acc.control.claim.speed_bounds import (
    note_braking,
    read_ground,
    read_wheels,
    speed_interval,
    take_speed,
)
from cbf_acc.control.lead import NO_NEWS, OTHER_VEHICLE
from cbf_acc.control.ride.hold import hold_bound
from cbf_acc.control.ride.margin import settling_speed, smooth_bound
from cbf_acc.control.ride.recovery import has_room_to_enter, recovery_bound, recovery_validity
from cbf_acc.control.ride.silence import learn_link
from cbf_acc.control.state import GUARD, GUARD_HOLD, GUARD_RECOVERY, GUARD_STOP, Inputs, Loop


def pass_time(loop: Loop, seen: Inputs, elapsed: float) -> None:
    """Carry the bounds over the time since the last step, under whatever commands may have been obeyed."""
    guard, stated = loop.guard, loop.watch.stated
    if seen.applied and loop.issued_unapplied:
        allow_for_engagement(guard, acting(loop, seen, loop.issued))
        allow_for_engagement(stated, acting(loop, seen, loop.issued))
    if seen.command_stamp < loop.issued_at:
        allow_for_loss(guard)
        allow_for_loss(stated)
    lowest = guard.accel_min if elapsed > guard.valid_for + ROUNDING else loop.issued
    if seen.command_accel < lowest:
        lowest = seen.command_accel
    note_braking(loop.readings, -lowest if seen.applied else 0.0, elapsed)
    advance(guard, elapsed)
    advance(stated, elapsed)


def update_guard(loop: Loop, seen: Inputs, elapsed: float, speed_is_good: bool, news: int) -> None:
    """Bring the guard's bounds up to the present, and tighten them with what is new."""
    guard, lead, watch = loop.guard, loop.lead, loop.watch
    pass_time(loop, seen, elapsed)
    first, driving = not loop.bounded, seen.applied and not seen.accelerator
    was_broken = watch.broken != 0 or loop.warned
    watch_brake_limit(watch, guard, seen.brake_limit if seen.applied else math.inf, seen.time)
    if speed_is_good and (_read_speeds(loop) or first):
        low, high, _ = speed_interval(loop.readings, guard, seen.time)
        take_speed(guard, low, high, driving and not first)
        watch_truck(watch, guard, loop.readings, seen.time, driving and not first)
        loop.bounded = True
    guard.gap_error, guard.lead_speed_error = lead.gap_error, lead.speed_error
    if news != NO_NEWS:
        watch_leader(watch, guard, lead, news, loop.readings, seen.time, seen.lead_sources)
    if news != NO_NEWS or first:  # a line drawn without a speed leaves out the truck's travel
        draw_line(loop, seen)
    # While an assumption was broken, the proof's chain of passed tests was too: it must begin anew.
    loop.warned = seen.lead_caveats != 0 or seen.brakes_hot
    mended = was_broken and watch.broken == 0 and not loop.warned
    # Nor does a test count that was passed for what the driver was doing.
    if news == OTHER_VEHICLE or first or mended or not (driving and loop.tested_driving):
        loop.inside = loop.ride.recovering = False
    loop.tested_driving = driving
    if news == OTHER_VEHICLE:
        loop.ride.smooth_bound = math.inf  # no smoothing from one vehicle to another
    if first:
        predict_stop(guard, 0.0)  # the smooth bound works from the last prediction


def draw_line(loop: Loop, seen: Inputs) -> None:
    """The nearer of the leader's line and that of a vehicle which might stand just beyond the clear range."""
    guard, lead = loop.guard, loop.lead
    age, clear_range = max(seen.time - lead.stamp, 0.0), lead.gap if lead.empty else seen.clear_range
    to_clear_end = math.inf
    if lead.empty or clear_range > 0.0:
        take_lead(guard, clear_range, 0.0, age)
        to_clear_end = guard.room
    take_lead(guard, lead.gap, lead.speed, age)
    to_lead = guard.room
    guard.room = min(to_lead, to_clear_end)
    loop.lead_beyond, loop.clear_beyond = to_lead - guard.room, to_clear_end - guard.room


def _read_speeds(loop: Loop) -> bool:
    """Whether there is a new reading."""
    readings, motion, new = loop.readings, loop.motion, False
    if motion.wheel_stamp != readings.wheel_stamp:
        read_wheels(readings, motion.wheel_speed, motion.wheel_stamp)
        new = True
    if motion.ground_stamp != readings.ground_stamp:
        read_ground(readings, motion.ground_speed, motion.ground_stamp)
        new = True
    return new


def guard_command(loop: Loop, seen: Inputs, elapsed: float, fresh: bool) -> None:
    """Inside the claim, the command either passes the test or is full braking."""
    guard, ride, wanted = loop.guard, loop.ride, loop.accel
    learn_link(loop, seen, elapsed)
    settling = settling_speed(loop, seen)
    hold = hold_bound(loop.hold, guard, loop.lead, loop.motion.speed, settling, fresh)
    _limit(loop, wanted, smooth_bound(loop, seen, settling, elapsed), GUARD, hold)

    tested = acting(loop, seen, loop.accel)
    loop.margin = guard.room - predict_stop(guard, tested)
    if not loop.inside or (seen.in_grace and loop.margin < 0.0):
        loop.inside = loop.margin >= 0.0 and _gap_is_kept(loop, seen) and has_room_to_enter(loop)
        ride.recovering = not loop.inside
        if ride.recovering:
            _limit(loop, wanted, recovery_bound(loop, seen, settling_speed(loop, seen)), GUARD_RECOVERY, hold)
    elif not loop.margin >= 0.0:
        tested = mildest_passing(guard, tested)
        _limit(loop, wanted, max(tested - seen.boost, guard.accel_min), GUARD_STOP, hold)
    if not loop.inside:
        valid_for = recovery_validity(loop)
    else:
        valid_for = proved_for(guard, tested if seen.applied else max(tested, loop.accel))
    give_command(loop, seen, elapsed, valid_for)


def _limit(loop: Loop, wanted: float, bound: float, reason: int, hold: float) -> None:
    if hold < bound:
        bound, reason = hold, GUARD_HOLD
    loop.guard_bound = bound
    loop.accel, loop.reason = (bound, reason) if bound < wanted else (wanted, loop.published_reason)


def _gap_is_kept(loop: Loop, seen: Inputs) -> bool:
    """The gap is surely `standstill_gap` or more."""
    guard, age = loop.guard, max(seen.time - loop.lead.stamp, 0.0)
    slowest = max(loop.lead.speed - guard.lead_speed_error - guard.lead_brake * age, 0.0)
    return loop.bounded and guard.room + loop.lead_beyond >= slowest * slowest / (2.0 * guard.lead_brake)


def give_command(loop: Loop, seen: Inputs, elapsed: float, valid_for: float) -> None:
    command = acting(loop, seen, loop.accel)
    issue(loop.guard, command, valid_for, elapsed)
    issue(loop.watch.stated, command, valid_for, elapsed)
    loop.issued, loop.issued_at, loop.valid_for = loop.accel, seen.time, valid_for
    loop.issued_unapplied = not seen.applied


def acting(loop: Loop, seen: Inputs, command: float) -> float:
    """The most that the truck may be told now: by us and the bridge, or by its driver."""
    if seen.accelerator:
        return loop.control.accel_max
    if not seen.applied:
        return 0.0
    return command + seen.boost if command > loop.control.accel_min else command
