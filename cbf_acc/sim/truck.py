"""The simulated truck: the paper's torque model, divided by the effective mass.

Engine and brakes each answer through a dead time and a lag. A campaign compiles these functions too.
"""

import math
from dataclasses import dataclass, field

from cbf_acc.config import Config
from cbf_acc.config.vehicle import TruckSettings
from cbf_acc.j1939.maps import GRAVITY, effective_mass

LOWEST_POWER_SPEED = 1.0  # [m/s] below it the power limit is a force limit


@dataclass(slots=True)
class Truck:
    """Forces are per unit of effective mass, so in m/s^2."""

    step: float
    gain: float
    bias: float
    brake_limit: float
    power: float
    drag: float
    rolling: float
    slope: float  # gravity's pull backwards
    delay: float = 0.0
    lag: float = 0.0
    delay_steps: int = 0
    delay_fraction: float = 0.0
    lag_end: float = 0.0  # share of a change that is left after one step
    lag_mean: float = 0.0  # the same, averaged over the step
    speed: float = 0.0
    position: float = 0.0
    accel: float = 0.0
    engine: float = 0.0
    brake: float = 0.0
    cursor: int = 0
    engine_queue: list[float] = field(default_factory=list)
    brake_queue: list[float] = field(default_factory=list)


def weight_share(body: TruckSettings) -> float:
    """[m/s^2] the weight per unit of effective mass."""
    return GRAVITY * body.mass / effective_mass(body)


def make_truck(config: Config, speed: float, step: float, longest_delay: float = 0.0) -> Truck:
    """A truck whose earlier commands were zero, to be advanced `step` seconds at a time."""
    sim, body = config.sim, config.truck
    mass, weight = effective_mass(body), weight_share(body)
    size = int(max(sim.delay, longest_delay) / step + 1e-9) + 2
    truck = Truck(
        step=step,
        gain=sim.gain,
        bias=sim.bias,
        brake_limit=sim.brake,
        power=sim.power,
        drag=body.drag / mass,
        rolling=body.rolling_resistance * weight,
        slope=weight * math.sin(sim.grade),
        engine_queue=[0.0] * size,
        brake_queue=[0.0] * size,
    )
    start_truck(truck, speed, sim.delay, sim.lag)
    return truck


def start_truck(truck: Truck, speed: float, delay: float, lag: float) -> None:
    """Set a new truck cruising."""
    set_response(truck, delay, lag)
    truck.speed = speed
    truck.engine, truck.brake = max(resistance(truck), 0.0), max(-resistance(truck), 0.0)
    for slot in range(len(truck.engine_queue)):
        truck.engine_queue[slot], truck.brake_queue[slot] = truck.engine, truck.brake


def set_response(truck: Truck, delay: float, lag: float) -> None:
    """`delay` is at most the longest that the truck was made for."""
    truck.delay, truck.lag = delay, lag
    truck.delay_steps = int(delay / truck.step + 1e-9)
    truck.delay_fraction = max(delay / truck.step - truck.delay_steps, 0.0)
    truck.lag_end = math.exp(-truck.step / lag) if lag > 0.0 else 0.0
    truck.lag_mean = lag * (1 - truck.lag_end) / truck.step


def resistance(truck: Truck) -> float:
    """The force that just holds the present forward speed."""
    return truck.drag * truck.speed * truck.speed + truck.rolling + truck.slope


def advance_truck(truck: Truck, engine: float, brake: float) -> None:
    """One step with these forces asked of the engine (signed) and of the brakes (not negative)."""
    held = resistance(truck)
    # The gain scales the acceleration asked for, not the part of the force that meets resistance.
    extra = (truck.gain - 1.0) * (engine - brake - held)
    if brake > 0.0:
        brake = min(max(brake - extra, 0.0), max(truck.brake_limit + engine - held, 0.0))
    else:
        engine += extra
    engine = min(engine, truck.power / max(truck.speed, LOWEST_POWER_SPEED))

    size = len(truck.engine_queue)
    truck.engine_queue[truck.cursor] = engine
    truck.brake_queue[truck.cursor] = brake
    newer = truck.cursor - truck.delay_steps  # a negative index counts from the end
    older = newer - 1
    truck.cursor = truck.cursor + 1 if truck.cursor + 1 < size else 0
    share = truck.delay_fraction
    engine = truck.engine_queue[newer] * (1.0 - share) + truck.engine_queue[older] * share
    brake = truck.brake_queue[newer] * (1.0 - share) + truck.brake_queue[older] * share

    push = engine + (truck.engine - engine) * truck.lag_mean + truck.bias - truck.slope
    friction = brake + (truck.brake - brake) * truck.lag_mean + truck.rolling
    truck.engine = engine + (truck.engine - engine) * truck.lag_end
    truck.brake = brake + (truck.brake - brake) * truck.lag_end
    _move(truck, push, friction + truck.drag * truck.speed * truck.speed)


def _move(truck: Truck, push: float, friction: float) -> None:
    """Friction opposes the motion: it stops the truck and holds it, but never reverses it."""
    before = truck.speed
    if before > 0.0 or (before == 0.0 and push > 0.0):
        after = max(before + (push - friction) * truck.step, 0.0)
    else:
        after = min(before + (push + friction) * truck.step, 0.0)
    truck.accel = (after - before) / truck.step
    truck.position += 0.5 * (before + after) * truck.step
    truck.speed = after
