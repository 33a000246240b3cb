"""One control step: check the inputs, take the strictest bound, and put the result to the guard."""

import math
from dataclasses import dataclass

from cbf_acc.config import Config
from cbf_acc.config.control import CccSettings, ControlSettings, EnvelopeSettings, FilterSettings, GuardSettings
from cbf_acc.control.guard import Guard, advance, commit, make_guard, predict_stop, take_lead
from cbf_acc.control.laws import barrier_bounds, ccc_accel
from cbf_acc.control.lead import NO_NEWS, OTHER_VEHICLE, Lead, carry_forward, take_report
from cbf_acc.control.manners import Manners, hold_bound, learn_link, recovery_bound, smooth_bound
from cbf_acc.control.watch import Watch, take_speed, watch_brake_limit, watch_leader

REASONS = (
    "nominal",
    "cbf",
    "issf",
    "limit",
    "guard",
    "guard_stop",
    "guard_recovery",
    "guard_hold",
    "invalid_time",
    "invalid_speed",
    "stale_speed",
    "rolling_back",
    "invalid_lead",
    "stale_lead",
    "invalid_nominal",
)
NOMINAL, CBF, ISSF, LIMIT, GUARD, GUARD_STOP, GUARD_RECOVERY, GUARD_HOLD = range(8)
INVALID_TIME, INVALID_SPEED, STALE_SPEED, ROLLING_BACK, INVALID_LEAD, STALE_LEAD, INVALID_NOMINAL = range(8, 15)
FIRST_FAULT = INVALID_TIME

# Beyond these a number is no measurement.
FASTEST = 150.0  # [m/s]
HARDEST = 100.0  # [m/s^2]
BACKWARDS = 0.2  # [m/s] a speed this far below zero is still noise at rest
CLOCK_SKEW = 0.05  # [s] a stamp this far ahead is still the present
LONGEST_PAUSE = 5.0  # [s] after longer between steps, nothing learned earlier is carried over
EASING_END = 0.2  # [m/s] so that the easing ends, and does not only decay
SHORTEST_SLOPE = 0.045  # [s] between closer samples, the slope is mostly noise
HOLD_ZONE = 5.0  # [m] beyond the range policy's standstill gap


@dataclass(slots=True)
class Inputs:
    """`Observation` with nothing left optional, and the planner's wish."""

    time: float = 0.0
    speed: float = 0.0
    gap: float = 0.0
    lead_speed: float = 0.0
    lead_accel: float = 0.0
    lead_stamp: float = 0.0
    speed_stamp: float = 0.0
    lead_id: int = 0
    brake_limit: float = math.inf
    applied: bool = True
    accelerator: bool = False
    own_nominal: bool = True  # use the CCC, and not `nominal`
    nominal: float = 0.0


@dataclass(slots=True)
class Loop:
    """All that the controller knows, and what it last decided."""

    control: ControlSettings
    ccc: CccSettings
    barrier: FilterSettings
    envelope: EnvelopeSettings
    guard_settings: GuardSettings
    barrier_mode: int  # NOMINAL, CBF or ISSF
    guarded: bool
    easing_time: float  # [s] 0 without the guard
    lead: Lead
    guard: Guard
    watch: Watch
    manners: Manners
    time: float = -math.inf
    # The last valid sample of the speed, and the best guess for now.
    sample: float = 0.0
    sample_stamp: float = -math.inf
    sample_slope: float = 0.0
    speed: float = 0.0
    bounded: bool = False  # the guard has had a speed
    inside: bool = False  # the guard's test has been passed with room to spare, behind this leader
    recovering: bool = False
    driving: bool = True
    eased: float = 0.0  # [m] added to the gap that the published laws see
    accel: float = 0.0
    reason: int = NOMINAL
    nominal: float = 0.0
    h: float = 0.0
    cbf_bound: float = math.inf
    issf_bound: float = math.inf
    guard_bound: float = math.inf
    margin: float = math.inf


def make_loop(config: Config) -> Loop:
    age = config.guard.report_age
    return Loop(
        control=config.control,
        ccc=config.ccc,
        barrier=config.filter,
        envelope=config.envelope,
        guard_settings=config.guard,
        barrier_mode={"none": NOMINAL, "cbf": CBF, "issf": ISSF}[config.filter.mode],
        guarded=config.filter.guard,
        easing_time=config.guard.easing_time if config.filter.guard else 0.0,
        lead=Lead(accel_max=config.filter.lead_accel_max),
        guard=make_guard(config),
        watch=Watch(),
        manners=Manners(allowance=age, wanted_allowance=age, hold_within=config.ccc.D_st + HOLD_ZONE),
    )


def control_step(loop: Loop, seen: Inputs) -> float:
    """The command for this instant. `loop` keeps the reason and the bounds."""
    control, lead = loop.control, loop.lead
    elapsed = seen.time - loop.time
    if not (elapsed >= 0.0 and seen.time < math.inf):
        return _lose_time(loop, seen.time)
    if elapsed > LONGEST_PAUSE:
        elapsed = LONGEST_PAUSE if loop.time > -math.inf else 0.0
        lead.known, lead.stamp, lead.raw_stamp = False, -math.inf, -math.inf
        loop.sample_stamp, loop.bounded, loop.inside = -math.inf, False, False
    loop.time = seen.time

    before = loop.speed
    fault = _speed_fault(control, seen)
    if fault == NOMINAL:
        _follow_speed(loop, seen)
    speed_is_good = fault == NOMINAL
    lead.travelled += 0.5 * (before + loop.speed) * elapsed

    news, had_leader = NO_NEWS, lead.known
    if _is_report(seen):
        news = take_report(
            lead,
            loop.envelope,
            seen.time,
            loop.speed,
            seen.lead_stamp,
            seen.gap,
            seen.lead_speed,
            seen.lead_accel,
            seen.lead_id,
        )
        if speed_is_good and seen.time - lead.stamp > control.lead_timeout:
            fault = STALE_LEAD
    elif speed_is_good:
        fault = INVALID_LEAD
    if not lead.known:
        return _brake_fully(loop, seen, elapsed, fault)

    carry_forward(lead, seen.time)
    if loop.easing_time > 0.0:
        _ease(loop, seen, elapsed, had_leader and news == OTHER_VEHICLE)
    fault = _published_command(loop, seen, fault)
    if not speed_is_good:
        loop.accel = control.accel_min  # no bound means anything without a speed
    if loop.guarded:
        _update_guard(loop, seen, elapsed, speed_is_good, news)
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


def _follow_speed(loop: Loop, seen: Inputs) -> None:
    """The bus gives speed at 10 Hz. Carrying it forward keeps its steps out of the command."""
    span, sample = seen.speed_stamp - loop.sample_stamp, seen.speed if seen.speed > 0.0 else 0.0
    if span >= 0.0:
        if span > 0.0:
            loop.sample_slope = (sample - loop.sample) / span if span > SHORTEST_SLOPE else 0.0
        loop.sample, loop.sample_stamp = sample, seen.speed_stamp
    speed = loop.sample + loop.sample_slope * (seen.time - loop.sample_stamp)
    loop.speed = speed if speed > 0.0 else 0.0


def _is_report(seen: Inputs) -> bool:
    return (
        -math.inf < seen.gap < math.inf
        and -BACKWARDS <= seen.lead_speed < FASTEST
        and -HARDEST < seen.lead_accel < HARDEST
        and -CLOCK_SKEW <= seen.time - seen.lead_stamp < 1e6
    )


def _ease(loop: Loop, seen: Inputs, elapsed: float, cut_in: bool) -> None:
    """The published laws meet a suddenly short gap with full braking, even one that is not closing.

    After a cut-in or a handover they are shown the gap they want, and the true one by degrees.
    The guard always sees the true one.
    """
    driving = seen.applied and not seen.accelerator
    if cut_in or (driving and not loop.driving) or loop.eased > 0.0:
        shortfall = max(loop.ccc.D_st + loop.speed / loop.ccc.kappa - loop.lead.gap_now, 0.0)
        faded = loop.eased - EASING_END * elapsed - loop.eased * elapsed / loop.easing_time
        loop.eased = shortfall if cut_in or not loop.driving else min(max(faded, 0.0), shortfall)
    loop.driving = driving


def _published_command(loop: Loop, seen: Inputs, fault: int) -> int:
    """The nominal command under the barrier bound and the limits. Returns the fault, if any."""
    control, lead = loop.control, loop.lead
    gap = lead.gap_now + loop.eased
    accel = ccc_accel(loop.ccc, gap, loop.speed, lead.speed_now) if seen.own_nominal else seen.nominal
    loop.nominal, reason = accel, NOMINAL
    if not -math.inf < accel < math.inf:
        accel, fault = control.fault_accel, INVALID_NOMINAL if fault == NOMINAL else fault
    elif fault != NOMINAL and accel > control.fault_accel:
        accel = control.fault_accel
    h, cbf, issf = barrier_bounds(loop.barrier, gap, loop.speed, lead.speed_now, lead.accel_now)
    loop.h, loop.cbf_bound, loop.issf_bound = h - loop.eased, cbf, issf
    if loop.barrier_mode != NOMINAL:
        bound = issf if loop.barrier_mode == ISSF else cbf
        if bound < accel:
            accel, reason = bound, loop.barrier_mode
    if accel > control.accel_max:
        accel, reason = control.accel_max, LIMIT
    loop.accel, loop.reason = accel if accel > control.accel_min else control.accel_min, reason
    return fault


def _update_guard(loop: Loop, seen: Inputs, elapsed: float, speed_is_good: bool, news: int) -> None:
    """Bring the guard's bounds up to the present, and tighten them with what is new."""
    guard, lead, watch = loop.guard, loop.lead, loop.watch
    advance(guard, elapsed)
    if seen.applied:
        watch_brake_limit(watch, guard, seen.brake_limit, loop.envelope.brake_min)
    first = not loop.bounded
    if speed_is_good:
        watching = seen.applied and not seen.accelerator and not first
        take_speed(watch, guard, seen.time, loop.sample, max(seen.time - loop.sample_stamp, 0.0), watching)
        loop.bounded = True
    if news != NO_NEWS:
        if seen.applied:
            watch_leader(watch, guard, lead)
        take_lead(guard, lead.gap, lead.speed, max(seen.time - lead.stamp, 0.0))
    if news == OTHER_VEHICLE or first or seen.accelerator or not seen.applied:
        loop.inside = loop.recovering = False
    if news == OTHER_VEHICLE:
        loop.manners.smooth_bound = math.inf  # no smoothing from one vehicle to another
    if first:
        predict_stop(guard, 0.0)  # the smooth bound works from the last prediction


def guard_command(loop: Loop, seen: Inputs, elapsed: float, fresh: bool) -> None:
    """Inside the claim, the command either passes the test or is full braking."""
    guard, lead, manners, settings = loop.guard, loop.lead, loop.manners, loop.guard_settings
    age = seen.time - lead.stamp
    learn_link(manners, settings, age, elapsed)
    bound, reason = smooth_bound(manners, settings, guard, lead, age, elapsed), GUARD
    entering = not loop.inside and _has_room_to_enter(loop)
    loop.recovering = not (loop.inside or entering)
    if loop.recovering:
        bound, reason = recovery_bound(manners, settings, guard, lead, age), GUARD_RECOVERY
    hold = hold_bound(manners, guard, lead, loop.speed, bound if bound < loop.accel else loop.accel, fresh)
    if hold < bound:
        bound, reason = hold, GUARD_HOLD
    if bound < guard.accel_min:
        bound = guard.accel_min

    loop.margin = guard.room - predict_stop(
        guard, _acting(loop, seen, bound if bound < loop.accel else loop.accel)
    )
    if loop.margin >= 0.0:
        loop.inside = loop.inside or entering
    elif loop.inside:
        bound, reason = guard.accel_min, GUARD_STOP

    loop.guard_bound = bound
    if bound < loop.accel:
        loop.accel, loop.reason = bound, reason
    commit(guard, _acting(loop, seen, loop.accel))


def _has_room_to_enter(loop: Loop) -> bool:
    """Entering with no margin to spare would mean full braking before the very next report.

    A recovery goes on until there is room for lost reports too.
    """
    guard = loop.guard
    for_losses = (
        0.0 if loop.recovering else guard.speed * (loop.manners.allowance - loop.guard_settings.report_age)
    )
    return (
        loop.bounded
        and loop.manners.spare + for_losses >= 0.0
        and loop.lead.gap_now > guard.standstill_gap + guard.gap_error
    )


def _acting(loop: Loop, seen: Inputs, command: float) -> float:
    """The most that the truck may be told now: by us, or by its driver."""
    if seen.accelerator:
        return loop.control.accel_max
    return command if seen.applied else 0.0


def _brake_fully(loop: Loop, seen: Inputs, elapsed: float, fault: int) -> float:
    """With no leader yet, nothing says that there is room for less."""
    loop.accel, loop.reason, loop.inside = loop.control.accel_min, fault, False
    advance(loop.guard, elapsed)
    commit(loop.guard, _acting(loop, seen, loop.accel))
    return loop.accel


def _lose_time(loop: Loop, time: float) -> float:
    """Brake. If the clock stepped back, start afresh on the new one at the next step."""
    if -math.inf < time < math.inf:
        loop.time = -math.inf
    loop.accel, loop.reason = loop.control.accel_min, INVALID_TIME
    return loop.accel
