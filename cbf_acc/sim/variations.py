"""What the envelope allows beyond a fixed truck with constant errors: a scenario file's `variations`.

The offline loop plays them. A campaign draws them, and compiles these functions too.
"""

from dataclasses import dataclass

from cbf_acc.sim.truck import Truck, resistance, set_response

NEVER = 1e6  # [s]


@dataclass(slots=True)
class Variations:
    # The wheels' reading, on top of the error that it shares with the GNSS speed.
    wheel_offset: float = 0.0  # [m/s]
    wheel_scale: float = 0.0  # share by which it is high
    wheel_slip: float = 0.0  # share by which it is low, per m/s^2 of braking
    wheel_slip_max: float = 0.5
    wheel_blind_speed: float = 0.0  # [m/s] up to which it is zero
    gnss_until: float = NEVER  # [s] from which there is no GNSS speed
    # The controller misses its steps for `stall_length`, every `stall_interval` from `stall_start` on.
    stall_start: float = NEVER
    stall_interval: float = NEVER
    stall_length: float = 0.0
    # Every `change_interval` from `change_start` on, the truck swaps its figures with these.
    change_start: float = NEVER
    change_interval: float = NEVER
    delay: float = 0.0
    lag: float = 0.0
    gain: float = 1.0
    bias: float = 0.0
    brake: float = 0.0
    wheel_period: float = 0.0  # [s] between the wheels' readings; 0: one at each control step


def wheel_reading(variations: Variations, truck: Truck, offset: float) -> float:
    if truck.speed < variations.wheel_blind_speed:
        return 0.0
    braking = max(truck.brake - truck.engine + resistance(truck), 0.0)
    slip = min(variations.wheel_slip * braking, variations.wheel_slip_max)
    reading = truck.speed * (1.0 + variations.wheel_scale) * (1.0 - slip)
    return max(reading + offset + variations.wheel_offset, 0.0)


def is_stalled(variations: Variations, time: float) -> bool:
    """`time` never goes back."""
    while time >= variations.stall_start + variations.stall_length:
        variations.stall_start += variations.stall_interval
    return time >= variations.stall_start


def change_truck(variations: Variations, truck: Truck, time: float) -> None:
    if time >= variations.change_start:
        variations.change_start += variations.change_interval
        delay, lag = truck.delay, truck.lag
        set_response(truck, variations.delay, variations.lag)
        variations.delay, variations.lag = delay, lag
        truck.gain, variations.gain = variations.gain, truck.gain
        truck.bias, variations.bias = variations.bias, truck.bias
        truck.brake_limit, variations.brake = variations.brake, truck.brake_limit
