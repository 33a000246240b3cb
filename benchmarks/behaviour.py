"""Our four controllers and SUMO's three, on the same delayed truck, radio and leaders."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from benchmarks import sumo_peer
from benchmarks.sumo_peer import SumoDriver, sumo_road
from cbf_acc import Config, Controller, Observation
from cbf_acc.cli.output import note
from cbf_acc.logs.leaders import load_leader
from cbf_acc.logs.profile import LeaderProfile
from cbf_acc.sim.moves import Move, scripted
from cbf_acc.sim.scenario import follow
from cbf_acc.sim.truck import resistance
from cbf_acc.sim.world import act, begin_leg, make_world, observe, speed_at

# From what is seen, and the truck's own acceleration, to the command.
Driver = Callable[[Observation, float], float]

CONFIG = Config.load(overrides={"ccc.v_max": 35.0})
OURS: dict[str, dict[str, object]] = {
    "nominal CCC": {"filter.mode": "none", "filter.guard": False},
    "CBF": {"filter.mode": "cbf", "filter.guard": False},
    "ISSf": {"filter.guard": False},
    "ISSf and guard": {},
}
MODELS = ("ACC", "CACC", "IDM")
STOPS = [
    scripted("stop", speed, [Move(40.0, 0.0, rate)], 60.0)
    for speed in (5.0, 10.0, 15.0, 20.0, 25.0)
    for rate in (3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0)
]
JERK_STEPS = 5
GAP_MATCH = 0.01  # share of our mean gap


@dataclass(frozen=True)
class Ride:
    """Over all the ordinary leaders together. A run ends at a contact."""

    contacts: int
    runs: int
    mean_gap: float
    rms_jerk: float
    energy: float  # [MJ/km] at the wheels; braking gives none back


@dataclass(frozen=True)
class Conduct:
    name: str
    ride: Ride
    stop_gaps: list[float]  # the smallest in each hard stop
    remark: str = ""

    def cells(self) -> dict[str, str]:
        ride = self.ride
        return {
            "controller": self.name,
            "contacts, hard stops": f"{sum(gap <= 0.0 for gap in self.stop_gaps)} of {len(self.stop_gaps)}",
            "contacts, ordinary": f"{ride.contacts} of {ride.runs}",
            "mean gap, m": f"{ride.mean_gap:.1f}",
            "RMS jerk, m/s^3": f"{ride.rms_jerk:.2f}",
            "MJ/km": f"{ride.energy:.2f}",
            "note": self.remark,
        }


def compare(files: Sequence[str]) -> Iterator[Conduct]:
    leaders = [load_leader(name) for name in files or ["stop_and_go"]]
    for name, settings in OURS.items():
        guarded = _conduct(name, partial(_ours, CONFIG.updated(settings)), leaders)
        yield guarded
    for model in MODELS:
        with sumo_road(CONFIG, model, {}):
            remark = f"harness within {harness_error():.2f} m of native"
            yield _conduct(f"SUMO {model}, defaults", SumoDriver, leaders, remark)
    for model in MODELS:
        tuning = _matched(model, leaders, guarded.ride.mean_gap)
        with sumo_road(CONFIG, model, tuning):
            remark = ", ".join(f"{name} {value:.2f}" for name, value in tuning.items())
            yield _conduct(f"SUMO {model}, our gap", SumoDriver, leaders, remark)


def _ours(config: Config) -> Driver:
    controller = Controller(config)
    return lambda seen, _: controller.step(seen).accel


def _conduct(name: str, make: Callable[[], Driver], leaders: list[LeaderProfile], remark: str = "") -> Conduct:
    note(f"driving {name}")
    stop_gaps = [float(drive(CONFIG, make(), leader, seed)[0].min()) for seed, leader in enumerate(STOPS)]
    return Conduct(name, ride_of(make, leaders), stop_gaps, remark)


def drive(config: Config, driver: Driver, leader: LeaderProfile, seed: int) -> NDArray[np.float64]:
    """Rows of gap, speed, acceleration and driving force per mass. All start at the guard's steady gap."""
    scenario, control = follow(CONFIG, leader), config.control
    world, seen = make_world(config.updated({"sim.seed": seed}), scenario), Observation(0, 0, 0, 0, 0, 0)
    begin_leg(world, scenario.legs[0])
    truck, samples = world.truck, []
    for _ in range(round(scenario.duration / control.period) + 1):
        samples.append((world.gap, truck.speed, truck.accel, truck.accel + resistance(truck)))
        if world.gap <= 0.0:
            break
        observe(world, leader.speeds, seen)
        act(world, min(max(driver(seen, truck.accel), control.accel_min), control.accel_max))
    return np.array(samples).T


def ride_of(make: Callable[[], Driver], leaders: list[LeaderProfile]) -> Ride:
    runs = [drive(CONFIG, make(), leader, seed) for seed, leader in enumerate(leaders)]
    gap, speed, _, force = np.concatenate(runs, axis=1)
    changes = np.concatenate([run[2, JERK_STEPS:] - run[2, :-JERK_STEPS] for run in runs])
    return Ride(
        contacts=sum(bool(run[0, -1] <= 0.0) for run in runs),
        runs=len(runs),
        mean_gap=float(gap.mean()),
        rms_jerk=math.sqrt(np.mean(changes**2)) / (JERK_STEPS * CONFIG.control.period),
        energy=float(np.maximum(force, 0.0) @ speed / speed.sum()) * CONFIG.truck.mass / 1e3,
    )


def _matched(model: str, leaders: list[LeaderProfile], mean_gap: float) -> Mapping[str, float]:
    """Our gap at rest, and the time headway that comes nearest to our mean gap."""
    low, high, tried = 0.3, 4.0, []
    for _ in range(10):
        tuning = {"minGap": CONFIG.ccc.D_st, "tau": 0.5 * (low + high)}
        with sumo_road(CONFIG, model, tuning):
            excess = ride_of(SumoDriver, leaders).mean_gap / mean_gap - 1.0
        tried.append((abs(excess), tuning))
        if abs(excess) < GAP_MATCH:
            break
        low, high = (low, tuning["tau"]) if excess > 0.0 else (tuning["tau"], high)
    return min(tried, key=lambda trial: trial[0])[1]


def harness_error() -> float:
    """With no delay, lag or radio, the harness should come as close to a stopping leader as SUMO alone does."""
    leader = scripted("stop", 15.0, [Move(40.0, 0.0, 3.0)], 60.0)
    times = np.arange(0.0, leader.duration, sumo_peer.STEP)
    speeds = [speed_at(leader.speeds, leader.step, time) for time in times]
    native = sumo_peer.native_gap_min(follow(CONFIG, leader).legs[0].gap, speeds)
    ideal = CONFIG.updated({"sim.truck": "ideal", "sim.radio": "perfect"})
    return abs(float(drive(ideal, SumoDriver(), leader, 0)[0].min()) - native)
