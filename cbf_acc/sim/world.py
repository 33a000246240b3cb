"""Truck, leader and radio, one control period at a time. A campaign compiles these functions too."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cbf_acc.config import Config
from cbf_acc.control.controller import Observation
from cbf_acc.control.state import Inputs
from cbf_acc.control.steady import GNSS_PERIOD, has_ground_speed
from cbf_acc.sim.radio import Radio, make_radio, receive, send
from cbf_acc.sim.scenario import Leg, Scenario
from cbf_acc.sim.truck import Truck, advance_truck, make_truck, resistance
from cbf_acc.sim.variations import Variations, change_truck, is_stalled, wheel_reading

ROUNDING = 1e-9  # [s]


@dataclass(slots=True)
class World:
    truck: Truck
    radio: Radio
    gap_offset: float
    speed_offset: float
    lead_speed_offset: float
    has_ground_speed: bool
    variations: Variations
    tick: int = 0
    time: float = 0.0
    gap: float = 0.0
    lead_speed: float = 0.0
    lead_accel: float = 0.0  # over the coming period
    leg: int = -1  # its number is the leader's id
    leg_start: float = 0.0
    profile_step: float = 1.0
    unseen_gap: float = math.inf  # the smallest while the controller was stalled
    wheels_due: float = 0.0


def make_world(config: Config, scenario: Scenario) -> World:
    """The world at time 0; call `begin_leg` before the first step."""
    period = config.control.period
    return World(
        truck=make_truck(config, scenario.start_speed, period, scenario.variations.delay),
        radio=make_radio(config, period),
        gap_offset=scenario.gap_offset,
        speed_offset=scenario.speed_offset,
        lead_speed_offset=scenario.lead_speed_offset,
        has_ground_speed=has_ground_speed(config),
        variations=replace(scenario.variations),
    )


def begin_leg(world: World, leg: Leg) -> None:
    world.gap, world.leg_start, world.profile_step = leg.gap, world.time, leg.profile.step
    world.lead_speed = float(leg.profile.speeds[0])
    world.leg += 1


def speed_at(speeds: NDArray[np.float64], step: float, time: float) -> float:
    """A profile's speed, which keeps its last value after the end."""
    place = time / step
    index = int(place)
    if index >= len(speeds) - 1:
        return float(speeds[len(speeds) - 1])
    before = float(speeds[index])
    return before + (float(speeds[index + 1]) - before) * (place - index)


def observe(world: World, speeds: NDArray[np.float64], seen: Observation | Inputs) -> None:
    """Bring `seen` up to date. A run begins with one report in hand, as engagement demands."""
    radio, time, period = world.radio, world.time, world.truck.step
    coming_speed = speed_at(speeds, world.profile_step, time + period - world.leg_start)
    world.lead_accel = (coming_speed - world.lead_speed) / period
    if time + ROUNDING >= radio.sent * radio.period:
        gap, lead_speed = world.gap + world.gap_offset, max(world.lead_speed + world.lead_speed_offset, 0.0)
        send(radio, time, gap, lead_speed, world.lead_accel)
        if world.tick == 0:
            seen.gap, seen.lead_speed, seen.lead_accel, seen.lead_stamp = (
                gap,
                lead_speed,
                world.lead_accel,
                time,
            )
    slot = receive(radio, time + ROUNDING)
    if slot >= 0:
        seen.gap, seen.lead_speed = radio.gaps[slot], radio.speeds[slot]
        seen.lead_accel, seen.lead_stamp = radio.accels[slot], radio.stamps[slot]
        if seen.lead_stamp >= world.leg_start:
            seen.lead_id = world.leg
    measure(world, seen)


def measure(world: World, seen: Observation | Inputs) -> None:
    """All of `observe` but the leader's report."""
    time = seen.time = world.time
    seen.lead_interval = world.radio.period
    if time >= world.wheels_due:
        seen.speed, seen.speed_stamp = wheel_reading(world.variations, world.truck, world.speed_offset), time
        world.wheels_due = time + world.variations.wheel_period - ROUNDING
    has_fix = world.has_ground_speed and time < world.variations.gnss_until
    if has_fix and not time < seen.ground_speed_stamp + GNSS_PERIOD - ROUNDING:
        seen.ground_speed, seen.ground_speed_stamp = max(world.truck.speed + world.speed_offset, 0.0), time


def obey(
    world: World,
    speeds: NDArray[np.float64],
    seen: Observation | Inputs,
    command: float,
    valid_for: float,
    full_braking: float,
) -> None:
    """Go on to the controller's next step. If that is late, full braking follows `command`'s expiry."""
    expiry = world.time + valid_for
    while True:
        seen.command_accel = command
        act(world, command)
        if world.gap <= 0.0 or not is_stalled(world.variations, world.time):
            return
        world.unseen_gap = min(world.unseen_gap, world.gap)
        observe(world, speeds, seen)
        valid_share = min(max((expiry - world.time) / world.truck.step, 0.0), 1.0)
        command += (1.0 - valid_share) * (full_braking - command)


def act(world: World, command: float) -> None:
    """Apply a command for one period, through an exact feed-forward map and a perfect hill hold."""
    truck = world.truck
    change_truck(world.variations, truck, world.time)
    force, before = command + resistance(truck), truck.position
    advance_truck(truck, max(force, 0.0), max(-force, 0.0))
    if truck.speed < 0.0:
        truck.speed, truck.accel, truck.position = 0.0, 0.0, before
    speed_change = world.lead_accel * truck.step
    world.gap += (world.lead_speed + 0.5 * speed_change) * truck.step - (truck.position - before)
    world.lead_speed = max(world.lead_speed + speed_change, 0.0)
    world.tick += 1
    world.time = world.tick * truck.step
