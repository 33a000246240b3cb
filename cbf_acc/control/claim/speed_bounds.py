"""What the wheels and the GNSS prove of the truck's speed. The no-contact claim rests on this file.

Each reading gives an interval, from the envelope's stated errors alone. No estimate enters.
"""

import math
from dataclasses import dataclass

from cbf_acc.config import Config
from cbf_acc.config.control import ground_speed_error, wheel_speed_error
from cbf_acc.control.claim.guard import RING, SLOT, Guard

TOUCHING = 1e-9  # [m/s] intervals this close agree: errors at opposite limits must not be parted by rounding


@dataclass(slots=True)
class Readings:
    wheel_error: float
    scale_error: float
    slip_max: float
    blind_speed: float
    ground_error: float
    timeout: float  # [s] after which a reading is not used
    slip_per_command: float  # share of `slip_max` that braking commanded at 1 m/s^2 can bring
    window: float  # [s] for which a command can still show in a reading, the lag aside
    lag: float
    # The hardest braking commanded in this window of time and in the one before, and what is left of any.
    window_time: float = 0.0
    braking_now: float = 0.0
    braking_before: float = 0.0
    braking: float = 0.0
    # The newest intervals, each at its stamp.
    wheel_stamp: float = -math.inf
    wheel_low: float = 0.0
    wheel_high: float = 0.0
    ground_stamp: float = -math.inf
    ground_low: float = 0.0
    ground_high: float = 0.0


def make_readings(config: Config) -> Readings:
    envelope, timeout = config.envelope, config.control.speed_timeout
    return Readings(
        wheel_error=wheel_speed_error(envelope),
        scale_error=envelope.wheel_scale_error,
        slip_max=envelope.wheel_slip_max,
        blind_speed=envelope.wheel_blind_speed,
        ground_error=ground_speed_error(envelope),
        timeout=timeout,
        slip_per_command=envelope.gain_max / envelope.brake_min,
        window=envelope.delay_max + timeout,
        lag=envelope.lag_max,
    )


def note_braking(readings: Readings, braking: float, elapsed: float) -> None:
    """Keep an upper bound on the braking at the wheels. `braking` is the most commanded over `elapsed`."""
    peak = max(readings.braking_now, readings.braking_before, braking)
    if readings.braking <= peak:
        readings.braking = peak
    elif elapsed > 0.0:
        readings.braking = peak + (readings.braking - peak) * readings.lag / (readings.lag + elapsed)
    readings.window_time += elapsed
    if readings.window_time > readings.window:
        readings.window_time, readings.braking_before, readings.braking_now = 0.0, readings.braking_now, 0.0
    if braking > readings.braking_now:
        readings.braking_now = braking


def largest_slip(readings: Readings) -> float:
    share = readings.slip_per_command * readings.braking
    return readings.slip_max * share if share < 1.0 else readings.slip_max


def read_wheels(readings: Readings, speed: float, stamp: float) -> None:
    slip = largest_slip(readings)
    high = (speed + readings.wheel_error) / ((1.0 - readings.scale_error) * (1.0 - slip))
    readings.wheel_stamp, readings.wheel_high = (
        stamp,
        high if high > readings.blind_speed else readings.blind_speed,
    )
    readings.wheel_low = (speed - readings.wheel_error) / (1.0 + readings.scale_error)


def read_ground(readings: Readings, speed: float, stamp: float) -> None:
    readings.ground_stamp = stamp
    readings.ground_low, readings.ground_high = speed - readings.ground_error, speed + readings.ground_error


def has_ground_reading(readings: Readings, time: float) -> bool:
    return time - readings.ground_stamp <= readings.timeout


def speed_interval(readings: Readings, guard: Guard, time: float) -> tuple[float, float, bool]:
    """The readings, carried to `time` as the guard's bound was: low, high, and whether they agree.

    Where wheels and GNSS contradict each other, neither may tighten the other.
    """
    low, high = _carried(guard, readings.wheel_low, readings.wheel_high, time - readings.wheel_stamp)
    if not has_ground_reading(readings, time):
        return low, high, True
    ground_low, ground_high = _carried(
        guard, readings.ground_low, readings.ground_high, time - readings.ground_stamp
    )
    slowing = guard.gain_max * readings.braking + guard.bias  # the most, since either reading
    wheel_least = readings.wheel_low - slowing * (time - readings.wheel_stamp)
    ground_least = readings.ground_low - slowing * (time - readings.ground_stamp)
    if ground_high + TOUCHING < wheel_least or high + TOUCHING < ground_least:
        return min(low, ground_low), max(high, ground_high), False
    return low if low > ground_low else ground_low, high if high < ground_high else ground_high, True


def take_speed(guard: Guard, low: float, high: float, trusted: bool) -> None:
    """Tighten the bound on the speed, or raise it at once where it is not `trusted` or is shown to be wrong."""
    if high < guard.speed or low > guard.speed or not trusted:
        guard.speed = high


def _carried(guard: Guard, low: float, high: float, age: float) -> tuple[float, float]:
    gain = from_rest = 0.0  # the truck may have stopped meanwhile, and started again
    slot, span = guard.head, guard.phase
    while age > 0.0:
        gain += guard.past[slot] * (span if span < age else age)
        from_rest = max(from_rest, gain)
        age, slot, span = age - span, (slot - 1) & RING, SLOT
    return low + gain, high + gain if high + gain > from_rest else from_rest
