"""The guard's part of a control step: update its bounds, pick a command, and put that to the test."""

import math

from cbf_acc.control.guard import advance, commit, predict_stop, take_lead
from cbf_acc.control.lead import NO_NEWS, OTHER_VEHICLE
from cbf_acc.control.manners import hold_bound, learn_drift, learn_link, recovery_bound, smooth_bound
from cbf_acc.control.state import GUARD, GUARD_HOLD, GUARD_RECOVERY, GUARD_STOP, Inputs, Loop
from cbf_acc.control.watch import take_speed, watch_brake_limit, watch_leader


def update_guard(loop: Loop, seen: Inputs, elapsed: float, speed_is_good: bool, news: int) -> None:
    """Bring the guard's bounds up to the present, and tighten them with what is new."""
    guard, lead, watch = loop.guard, loop.lead, loop.watch
    advance(guard, elapsed)
    if seen.applied:
        watch_brake_limit(watch, guard, seen.brake_limit)
    first = not loop.bounded
    if speed_is_good:
        watching = seen.applied and not seen.accelerator and not first
        take_speed(watch, guard, seen.time, loop.sample, max(seen.time - loop.sample_stamp, 0.0), watching)
        loop.bounded = True
    if news != NO_NEWS and seen.applied:
        watch_leader(watch, guard, lead)
    if news != NO_NEWS or first:  # a line drawn without a speed leaves out the truck's travel
        take_lead(guard, lead.gap, lead.speed, max(seen.time - lead.stamp, 0.0))
    if news == OTHER_VEHICLE or first or seen.accelerator or not seen.applied:
        loop.inside = loop.manners.recovering = False
    if news == OTHER_VEHICLE:
        loop.manners.smooth_bound = math.inf  # no smoothing from one vehicle to another
    if first:
        predict_stop(guard, 0.0)  # the smooth bound works from the last prediction


def guard_command(loop: Loop, seen: Inputs, elapsed: float, fresh: bool) -> None:
    """Inside the claim, the command either passes the test or is full braking."""
    guard, lead, manners, settings = loop.guard, loop.lead, loop.manners, loop.guard_settings
    age = seen.time - lead.stamp
    learn_link(manners, settings, seen.time - lead.raw_stamp, elapsed)
    learn_drift(manners, guard, loop.speed, elapsed)
    bound, reason = smooth_bound(manners, settings, guard, lead, age, elapsed), GUARD
    hold = hold_bound(manners, guard, lead, loop.speed, bound if bound < loop.accel else loop.accel, fresh)
    if hold < bound:
        bound, reason = hold, GUARD_HOLD

    candidate = bound if bound < loop.accel else loop.accel
    loop.margin = guard.room - predict_stop(guard, acting(loop, seen, candidate))
    if not loop.inside:
        loop.inside = loop.margin >= 0.0 and _has_room_to_enter(loop, age)
        manners.recovering = not loop.inside
        if manners.recovering:
            bound, reason = recovery_bound(manners, settings, guard, lead, age), GUARD_RECOVERY
            if hold < bound:
                bound, reason = hold, GUARD_HOLD
    elif loop.margin < 0.0:
        bound, reason = guard.accel_min, GUARD_STOP

    loop.guard_bound = bound
    if bound < loop.accel:
        loop.accel, loop.reason = bound, reason
    commit(guard, acting(loop, seen, loop.accel))


def _has_room_to_enter(loop: Loop, age: float) -> bool:
    """The gap must be kept already, and with no margin to spare the next step would brake fully.

    A recovery goes on until there is room for lost reports too.
    """
    guard, manners = loop.guard, loop.manners
    slowest = max(loop.lead.speed - guard.speed_error - guard.lead_brake * max(age, 0.0), 0.0)
    gap_is_kept = guard.room >= slowest * slowest / (2.0 * guard.lead_brake)
    for_losses = (
        0.0 if manners.recovering else guard.speed * (manners.allowance - loop.guard_settings.report_age)
    )
    return loop.bounded and gap_is_kept and manners.spare + for_losses >= 0.0


def acting(loop: Loop, seen: Inputs, command: float) -> float:
    """The most that the truck may be told now: by us, or by its driver."""
    if seen.accelerator:
        return loop.control.accel_max
    return command if seen.applied else 0.0
