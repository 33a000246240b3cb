"""The closed loop over a block of cases. `run_case` and all that it calls are compiled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cbf_acc.config import Config
from cbf_acc.control.state import Inputs, Loop, make_loop
from cbf_acc.control.step import control_step
from cbf_acc.sim.moves import STEP, drive, samples_for
from cbf_acc.sim.scenario import Scenario
from cbf_acc.sim.truck import start_truck
from cbf_acc.sim.variations import NEVER
from cbf_acc.sim.world import World, make_world, measure, obey, observe
from cbf_acc.studies.campaign.cases import FIXED_SETTINGS, LONGEST_LATENCY, Cases, run_duration
from cbf_acc.studies.campaign.compiler import run_each
from cbf_acc.studies.campaign.compiler.records import overwrite

Outcomes = NDArray[np.void]

OUTCOME = np.dtype(
    [("start_gap", "f8"), ("gap_min", "f8"), ("steps", "i8"), ("false_alarm", "?"), ("left_claim", "?")]
)
LONGEST_DELAY = 2.0  # [s] the truck's queues are this long, which serves every envelope
NEAREST_START = 2.0  # [m] beyond the standstill gap, so that the closest runs came close by driving
FARTHEST_START = 1e5  # [m]
START_TOLERANCE = 0.05  # [m]


@dataclass(slots=True)
class Rig:
    world: World
    loop: Loop
    seen: Inputs
    ticks: int
    speeds: Any  # the leader's, in a list
    guarded: Loop  # a new controller with the guard on
    trial: Loop  # the copy of it that tries a starting gap


def fresh_rig(config: Config) -> Rig:
    """All that is the same at the start of every case."""
    longest = {"sim.delay": LONGEST_DELAY, "sim.latency_max": max(config.sim.latency_max, LONGEST_LATENCY)}
    world = make_world(config.updated(FIXED_SETTINGS | longest), Scenario("", (), 0.0, 0.0))
    world.leg, world.profile_step = 0, STEP
    duration, guarded = run_duration(config), config.updated({"filter.guard": True})
    ticks, speeds = round(duration / config.control.period) + 1, [0.0] * samples_for(duration)
    return Rig(world, make_loop(config), Inputs(), ticks, speeds, make_loop(guarded), make_loop(guarded))


def run_block(config: Config, cases: Cases) -> Outcomes:
    outcomes, variations = np.zeros(len(cases), OUTCOME), cases["variations"]
    # Runs side by side are quickest when they do the same things at the same steps.
    order = np.lexsort((variations["wheel_period"], variations["stall_start"] < NEVER))
    run_each(run_case, cases[order], outcomes, fresh_rig(config))
    return outcomes[np.argsort(order)]


def run_case(case: Any, outcome: Any, rig: Rig) -> None:
    world, loop, seen, speeds = rig.world, rig.loop, rig.seen, rig.speeds
    drive(speeds, case.lead_speed, case.moves)
    _set_up(world, case, speeds[0])
    seen.own_nominal = not case.full_throttle
    seen.nominal = loop.control.accel_max if case.full_throttle else 0.0
    world.gap = outcome.start_gap = _start_gap(rig, case.spare_gap)
    _run(world, loop, seen, speeds, rig.ticks, outcome)


def _set_up(world: World, case: Any, lead_speed: float) -> None:
    truck, radio = world.truck, world.radio
    truck.gain, truck.bias, truck.brake_limit = case.gain, case.bias, case.brake
    start_truck(truck, case.speed, case.delay, case.lag)
    overwrite(world.variations, case.variations)
    radio.period = max(case.report_period, truck.step)
    radio.latency_min, radio.latency_max = case.latency_min, case.latency_max
    radio.loss, radio.burst, radio.seed = case.loss, case.burst, case.seed
    radio.blackout_start, radio.blackout_end = case.blackout_start, case.blackout_start + case.blackout_length
    world.gap_offset, world.speed_offset = case.gap_offset, case.speed_offset
    world.lead_speed, world.lead_speed_offset = lead_speed, case.lead_speed_offset


def _start_gap(rig: Rig, spare: float) -> float:
    """The shortest gap at which a new guard claims safety, plus `spare`; with the guard off as well."""
    world, seen = rig.world, rig.seen
    measure(world, seen)
    seen.lead_speed = max(world.lead_speed + world.lead_speed_offset, 0.0)
    low = rig.guarded.envelope.standstill_gap + NEAREST_START
    high, gap, found, done = FARTHEST_START, low + 2.0 * seen.speed, False, False
    while gap < FARTHEST_START and not done:
        overwrite(rig.trial, rig.guarded)
        seen.gap = gap + world.gap_offset
        control_step(rig.trial, seen)
        if not found:
            low, high = (low, gap) if rig.trial.inside else (gap, high)
            found = high - low < START_TOLERANCE
            gap = high + spare if found else min(0.5 * (low + high), 2.0 * gap)
        elif rig.trial.inside:
            done = True
        else:
            gap += START_TOLERANCE
    return gap


def _run(world: World, loop: Loop, seen: Inputs, speeds: Any, ticks: int, outcome: Any) -> None:
    gap_min, stayed_inside, taken = world.gap, True, 0
    for tick in range(ticks):
        # After a stall a run waits for those beside it, which keeps their rings and sensors in step.
        if world.tick == tick and gap_min > 0.0:
            observe(world, speeds, seen)
            command = control_step(loop, seen)
            taken += 1
            stayed_inside &= loop.inside
            gap_min = min(gap_min, world.gap, world.unseen_gap)
            if gap_min > 0.0:
                obey(world, speeds, seen, command, loop.valid_for, loop.control.accel_min)
    outcome.gap_min, outcome.steps = gap_min, taken
    outcome.false_alarm = loop.watch.broken != 0
    outcome.left_claim = loop.guarded and not stayed_inside
