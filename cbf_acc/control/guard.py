"""The stop guard's test: can the worst truck still stop short of where the leader could stop?

The no-contact claim rests on this file and on `guarding.py`. docs/guard.md has the proof.
Every figure here is a one-sided bound: high for the truck's motion, low for the room ahead.
"""

import math
from dataclasses import dataclass, field

from cbf_acc.config import Config

SLOT = 0.05  # [s] the future is kept in slots this long, whatever the control period
SLOTS = 64  # a power of two, for the ring
RING = SLOTS - 1
ROUNDING = 1e-6  # [s] times this close count as equal


@dataclass(slots=True)
class Guard:
    # The envelope in force: the configured one, or worse where it was seen to be broken.
    delay_min: float
    delay_max: float
    lag_max: float
    gain_min: float
    gain_max: float
    brake: float
    bias: float
    lead_brake: float
    gap_error: float
    speed_error: float
    standstill_gap: float
    hold_max: float
    accel_min: float
    accel_max: float
    rise: float  # share of a rise that the quickest truck makes in one slot
    fall: float  # share of a fall that the slowest makes
    # The present.
    head: int = 0
    phase: float = 0.0  # [s] into the slot at `head`
    command: float = 0.0  # the one in force
    accel: float = 0.0  # at the start of that slot
    speed: float = 0.0
    room: float = -math.inf  # [m] from the bumper to the line it must stop at
    # The last prediction: at its end the response to full braking begins.
    end_distance: float = 0.0
    end_speed: float = 0.0
    end_accel: float = 0.0
    stop_distance: float = 0.0
    # For each coming slot, the highest acceleration that any command so far can be driving toward.
    ceiling: list[float] = field(default_factory=list)


def make_guard(config: Config) -> Guard:
    """A guard for a truck whose earlier commands were zero."""
    envelope, control = config.envelope, config.control
    guard = Guard(
        delay_min=envelope.delay_min,
        delay_max=envelope.delay_max,
        lag_max=envelope.lag_max,
        gain_min=envelope.gain_min,
        gain_max=envelope.gain_max,
        # Counting on no more than the leader's braking leaves only the final gap to be checked.
        brake=min(envelope.brake_min, envelope.lead_brake_max + envelope.bias_max),
        bias=envelope.bias_max,
        lead_brake=envelope.lead_brake_max,
        gap_error=envelope.gap_error,
        speed_error=envelope.speed_error,
        standstill_gap=envelope.standstill_gap,
        hold_max=control.hold_max,
        accel_min=control.accel_min,
        accel_max=control.accel_max,
        rise=1.0 - math.exp(-SLOT / envelope.lag_min) if envelope.lag_min else 1.0,
        fall=1.0 - math.exp(-SLOT / envelope.lag_max) if envelope.lag_max else 1.0,
        accel=envelope.bias_max,
    )
    in_flight = math.ceil((envelope.delay_max - ROUNDING) / SLOT)
    guard.ceiling = [envelope.bias_max] * in_flight + [response(guard, control.accel_min)] * (SLOTS - in_flight)
    return guard


def response(guard: Guard, command: float) -> float:
    """The highest acceleration that a command can settle at."""
    if command >= 0.0:
        return guard.gain_max * command + guard.bias
    braking = guard.gain_min * command
    return (braking if braking > -guard.brake else -guard.brake) + guard.bias


def hardest_braking(guard: Guard) -> float:
    return guard.bias - guard.gain_max * guard.accel_min


def commit(guard: Guard, command: float) -> None:
    """Raise the ceiling over every slot in which `command`, given now, can be acting."""
    guard.command = command
    level, ceiling, head = response(guard, command), guard.ceiling, guard.head
    first = int((guard.phase + guard.delay_min + ROUNDING) / SLOT)
    slot = int((guard.phase + guard.hold_max + guard.delay_max - ROUNDING) / SLOT)
    # From `first` on the ceiling only steps down, so the first slot that is high enough ends it.
    while slot >= first and ceiling[(head + slot) & RING] < level:
        ceiling[(head + slot) & RING] = level
        slot -= 1


def advance(guard: Guard, elapsed: float) -> None:
    """Carry the bounds on acceleration, speed and room over `elapsed` seconds."""
    overdue = elapsed > guard.hold_max + ROUNDING
    while elapsed > ROUNDING:
        span = SLOT - guard.phase if SLOT - guard.phase < elapsed else elapsed
        level, accel = guard.ceiling[guard.head], guard.accel
        top = accel + (level - accel) * guard.rise if level > accel else accel
        speed = guard.speed + top * span
        if speed < 0.0:
            speed = 0.0
        guard.room -= 0.5 * (guard.speed + speed) * span
        guard.speed = speed
        guard.phase += span
        elapsed -= span
        if guard.phase > SLOT - ROUNDING:
            guard.accel = top if level > accel else accel + (level - accel) * guard.fall
            guard.ceiling[guard.head] = response(guard, guard.accel_min)
            guard.head, guard.phase = (guard.head + 1) & RING, 0.0
        if overdue:
            commit(guard, guard.command)  # no new command came, so the old one may still be in force


def take_lead(guard: Guard, gap: float, lead_speed: float, age: float) -> None:
    """Draw the line from a report `age` seconds old. It stays valid however old it gets."""
    slowest = lead_speed - guard.speed_error if lead_speed > guard.speed_error else 0.0
    lead_stop = gap - guard.gap_error + slowest * slowest / (2.0 * guard.lead_brake)
    travelled = (guard.speed + 0.5 * hardest_braking(guard) * age) * age
    guard.room = lead_stop - travelled - guard.standstill_gap


def predict_stop(guard: Guard, command: float) -> float:
    """The longest way to a stop: commands in flight, then this one for `hold_max`, then full braking."""
    new_level, ceiling, head = response(guard, command), guard.ceiling, guard.head
    rise, fall = guard.rise, guard.fall
    horizon = guard.phase + guard.hold_max + guard.delay_max
    first = int((guard.phase + guard.delay_min + ROUNDING) / SLOT)
    last = int((horizon - ROUNDING) / SLOT)
    accel = top = guard.accel
    speed, twice_distance, span = guard.speed, 0.0, SLOT - guard.phase
    for slot in range(last + 1):
        level = ceiling[(head + slot) & RING]
        if slot >= first:
            if level < new_level:
                level = new_level
            if slot == last:
                span -= (last + 1) * SLOT - horizon
        if level > accel:
            accel = top = accel + (level - accel) * rise
        else:
            top = accel
            accel += (level - accel) * fall
        after = speed + top * span
        if after < 0.0:
            after = 0.0
        twice_distance += (speed + after) * span
        speed, span = after, SLOT
    guard.end_distance, guard.end_speed, guard.end_accel = 0.5 * twice_distance, speed, top
    guard.stop_distance = guard.end_distance + braking_distance(guard, speed, top)
    return guard.stop_distance


def braking_distance(guard: Guard, speed: float, accel: float) -> float:
    """An upper bound on the way to a stop while `accel` decays to full braking through the slowest lag."""
    braking, lag = -response(guard, guard.accel_min), guard.lag_max
    delayed = (accel + braking) * lag if accel > -braking else 0.0  # [m/s] of braking lost to the lag
    distance = (speed + delayed) * (speed + delayed) / (2.0 * braking)
    if delayed > 0.0:
        distance -= delayed * lag * (1.0 - math.exp(-speed / (braking * lag)))
    return distance
