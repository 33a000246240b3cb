"""How the guard drives while its test is not at stake: smoothly, after a cut-in, and at rest.

Inside the envelope these only ever lower the command, so the no-contact claim does not rest on them.
"""

import math
from dataclasses import dataclass

from cbf_acc.config.control import GuardSettings
from cbf_acc.control.guard import Guard, response
from cbf_acc.control.lead import Lead, lead_travel

# Until a link has been clean for a while, keep room for one more lost report; then forget slowly.
LOSS_ALLOWANCE = 0.12  # [s] beyond the oldest age seen
LONGEST_ALLOWANCE = 1.5  # [s]
LOSS_MEMORY = 30.0  # [s]
LOSSY_FLOOR = 0.22  # [s] beyond `report_age`: what is not forgotten while the link stays lossy
ALLOWANCE_GROWTH, ALLOWANCE_DECAY = 0.1, 0.01  # [s/s]

SOFTNESS = 0.5  # [s] keeps the smooth bound's gain finite at rest
TIGHTENING, EASING = 0.15, 0.4  # [s] time constants of the smooth bound
DRIFT_MEMORY = 2.5  # [s]
ANTICIPATION = 0.5  # share of the leader's reported braking that is acted on ahead of time

RECOVERY_SPEED_DROP, RECOVERY_SPEED_SHARE = 3.0, 0.25  # [m/s] and share below the leader's, at most
RECOVERY_GAIN = 1.0  # [1/s]
RECOVERY_SILENCE = 0.2  # [s] beyond `report_age`; after it the leader is taken to be braking fully
RECOVERY_CUSHION = 1.0  # [m] aimed for beyond the least that would do
DANGEROUS = 0.6  # share of the truck's braking beyond which all of it is used

HOLD_SPEED = 0.3  # [m/s]
HOLD_BRAKING = 0.3  # [m/s^2] beyond what cancels the bias
HOLD_BELOW, RELEASE_ABOVE = 0.2, 0.8  # [m/s^2] of wanted acceleration
MOVING_SPEED = 0.1  # [m/s] beyond the speed error, a moment from now
MOMENT = 0.3  # [s]
REPORTS_TO_RELEASE = 2  # one false reading must not launch the truck


@dataclass(slots=True)
class Manners:
    allowance: float  # [s] the report age that room is kept for
    wanted_allowance: float
    hold_within: float  # [m] of gap
    clean_time: float = 0.0
    spare: float = 0.0  # [m] the margin that will be left when the report is `allowance` old
    smooth_bound: float = math.inf
    drift: float = 0.0  # [m/s^2] the command that it takes to cancel the truck's bias, negated
    last_speed: float = 0.0
    recovering: bool = False
    holding: bool = False
    moving_reports: int = 0


def learn_link(manners: Manners, settings: GuardSettings, age: float, elapsed: float) -> None:
    manners.clean_time = 0.0 if age > settings.report_age else manners.clean_time + elapsed
    floor = settings.report_age
    if manners.clean_time < LOSS_MEMORY:
        floor += LOSSY_FLOOR
        if age + LOSS_ALLOWANCE > manners.wanted_allowance:
            manners.wanted_allowance = min(age + LOSS_ALLOWANCE, LONGEST_ALLOWANCE)
    if manners.wanted_allowance > floor:
        manners.wanted_allowance = max(manners.wanted_allowance - ALLOWANCE_DECAY * elapsed, floor)
    grown = manners.allowance + ALLOWANCE_GROWTH * elapsed
    manners.allowance = grown if grown < manners.wanted_allowance else manners.wanted_allowance


def learn_drift(manners: Manners, guard: Guard, speed: float, elapsed: float) -> None:
    """Left unlearned, a downhill would settle the truck inside its reserve, and so on the hard test."""
    drift, most = manners.drift, guard.bias / guard.gain_min
    if elapsed > 0.0:
        drift += (speed - manners.last_speed - (guard.command + drift) * elapsed) / (DRIFT_MEMORY + elapsed)
    manners.drift, manners.last_speed = -most if drift < -most else most if drift > most else drift, speed


def settling_speed(manners: Manners, guard: Guard) -> float:
    """The speed that the commands in flight lead to, without the bias and error that are only feared."""
    feared = guard.bias - guard.gain_min * manners.drift if manners.drift > 0.0 else guard.bias
    unseen = feared * (guard.hold_max + guard.delay_max + guard.lag_max) + guard.speed_error
    speed = guard.end_speed + guard.end_accel * guard.lag_max - unseen
    return speed if speed > 0.0 else 0.0


def smooth_bound(
    manners: Manners, settings: GuardSettings, guard: Guard, lead: Lead, age: float, elapsed: float
) -> float:
    """A barrier on the guard's margin: it may decay to the reserve no faster than `settings.rate`."""
    line_speed = lead.speed
    if lead.accel < 0.0:
        line_speed *= max(1.0 + ANTICIPATION * lead.accel / guard.lead_brake, 0.0)
    # Taking the margin at a fixed age removes the sawtooth that each new report makes in it.
    manners.spare = guard.room - guard.stop_distance
    if age < manners.allowance:
        manners.spare -= guard.speed * (manners.allowance - age)
    manners.spare += (line_speed - guard.speed) * (age if age < settings.report_age else settings.report_age)
    speed = settling_speed(manners, guard)
    leverage = speed / -response(guard, guard.accel_min) + guard.lag_max + SOFTNESS  # [m/s per m/s^2]
    reserve = settings.reserve + RECOVERY_CUSHION if manners.recovering else settings.reserve
    bound = (line_speed - speed + settings.rate * (manners.spare - reserve)) / leverage
    if manners.drift > 0.0:
        bound -= manners.drift
    bound = (
        guard.accel_min if bound < guard.accel_min else guard.accel_max if bound > guard.accel_max else bound
    )
    if manners.smooth_bound < math.inf:
        lag = TIGHTENING if bound < manners.smooth_bound else EASING
        bound += (manners.smooth_bound - bound) * lag / (lag + elapsed)
    manners.smooth_bound = bound
    return bound


def recovery_bound(manners: Manners, settings: GuardSettings, guard: Guard, lead: Lead, age: float) -> float:
    """Outside the claim: fall back gently, and brake as hard as what the leader is doing calls for."""
    speed = settling_speed(manners, guard)
    slowest = lead.speed_now - min(RECOVERY_SPEED_DROP, RECOVERY_SPEED_SHARE * lead.speed_now)
    gentle = max(RECOVERY_GAIN * (slowest - speed), settings.recovery_accel, guard.accel_min)
    manners.smooth_bound = max(manners.smooth_bound, min(gentle, 0.0))

    silent = age > settings.report_age + RECOVERY_SILENCE and age > manners.allowance
    if silent and guard.room < guard.stop_distance:
        return guard.accel_min
    needed = _braking_needed(manners, guard, lead, max(-lead.accel_now, lead.seen_braking, 0.0))
    if needed > -DANGEROUS * response(guard, guard.accel_min):
        return guard.accel_min
    if needed > 0.0 or guard.room < guard.stop_distance or lead.gap_now < guard.standstill_gap:
        return max(min(manners.smooth_bound, -needed / guard.gain_min), guard.accel_min)
    return manners.smooth_bound


def _braking_needed(manners: Manners, guard: Guard, lead: Lead, lead_braking: float) -> float:
    """The steady deceleration, begun after the dead time, that avoids a leader braking steadily."""
    dead_time = guard.hold_max + guard.delay_max + guard.lag_max
    speed, lead_speed = settling_speed(manners, guard), max(lead.speed_now - lead_braking * dead_time, 0.0)
    room = lead.gap_now + lead_travel(lead.speed_now, -lead_braking, dead_time)
    room -= guard.end_distance + guard.end_speed * guard.lag_max + guard.gap_error + guard.standstill_gap
    room = max(room - RECOVERY_CUSHION, 0.5 * room, 0.05)
    closing = speed - lead_speed
    if closing > 0.0 and 2.0 * room * lead_braking <= closing * lead_speed:
        return lead_braking + closing * closing / (2.0 * room)  # speeds match while the leader still moves
    if lead_braking > 0.0:
        return speed * speed / (2.0 * room + lead_speed * lead_speed / lead_braking)
    return 0.0


def hold_bound(manners: Manners, guard: Guard, lead: Lead, speed: float, wanted: float, fresh: bool) -> float:
    """Finish a stop behind a standing leader, and keep the brakes on until it really leaves."""
    if speed > HOLD_SPEED and not manners.holding:
        return math.inf
    moving = lead.speed + MOMENT * lead.accel > MOVING_SPEED + guard.speed_error
    if not manners.holding:
        manners.holding = wanted < HOLD_BELOW and lead.gap_now < manners.hold_within and not moving
        manners.moving_reports = 0
    elif fresh:
        leaving = moving or wanted > RELEASE_ABOVE or lead.gap_now > 2.0 * manners.hold_within
        manners.moving_reports = manners.moving_reports + 1 if leaving else 0
        manners.holding = manners.moving_reports < REPORTS_TO_RELEASE
    return max(-(guard.bias + HOLD_BRAKING) / guard.gain_min, guard.accel_min) if manners.holding else math.inf
