"""One simulated truck for all nine road experiments, and how well it predicts one it has not seen."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from cbf_acc.paths import share_dir
from cbf_acc.sim.loop import Progress
from cbf_acc.studies.paper.published import EXPERIMENTS, Experiment
from cbf_acc.studies.paper.stops import PAPER, Stop, run_stop
from cbf_acc.theory.barrier import Vector

FIT_FILE = "fitted_truck.json"
# Not fitted here. Delay and lag are those of the authors' later simulations (arXiv 2205.14567).
FIXED = {"sim.delay": 0.5, "sim.lag": 0.25, "sim.brake": 7.0, "sim.power": 33.0}
GAP_WEIGHT = 0.25  # a metre of steady gap counts as this much of the smallest h, which decides safety


class RoadTruck(NamedTuple):
    """What is fitted: the truck's response, and how long every run-up is, which the paper does not say."""

    gain: float
    bias: float  # [m/s^2]
    run_up: float  # [s] of cruising before the leader brakes

    def stop(self, controller: Mapping[str, object], until_stopped: bool = False) -> Stop:
        config = PAPER.updated({**FIXED, "sim.gain": self.gain, "sim.bias": self.bias, **controller})
        return run_stop(config, self.run_up, until_stopped=until_stopped)

    def robust_stop(self, eps0: float, lambda_: float, until_stopped: bool = True) -> Stop:
        """After the stop a cautious design creeps up and h sinks, for as long as one cares to record."""
        return self.stop({"filter.mode": "issf", "filter.eps0": eps0, "filter.lambda": lambda_}, until_stopped)


FIRST_GUESS = RoadTruck(1.0, -0.1, 25.0)
LOWEST, HIGHEST = RoadTruck(0.5, -1.0, 5.0), RoadTruck(1.5, 1.0, 60.0)


@dataclass(frozen=True)
class Fit:
    truck: RoadTruck
    left_out: tuple[RoadTruck, ...]  # for each experiment, the truck fitted to the other eight

    def to_json(self) -> str:
        left_out = [truck._asdict() for truck in self.left_out]
        return json.dumps({"truck": self.truck._asdict(), "left_out": left_out}, indent=1) + "\n"


def shipped_fit_file() -> Path:
    return share_dir() / "config" / FIT_FILE


def shipped_fit() -> Fit:
    """What `fit_and_validate` last gave. Only parameters are kept; every result is simulated anew."""
    stored = json.loads(shipped_fit_file().read_text())
    return Fit(RoadTruck(**stored["truck"]), tuple(RoadTruck(**truck) for truck in stored["left_out"]))


def misfit(truck: RoadTruck, experiments: Sequence[Experiment]) -> Vector:
    errors = []
    for road in experiments:
        ours = truck.robust_stop(road.eps0, road.lambda_)
        errors += [ours.h_min - road.h_min, GAP_WEIGHT * (ours.gap_shift - road.gap_shift)]
    return np.array(errors)


def fit_truck(experiments: Sequence[Experiment]) -> RoadTruck:
    """Least squares, always from the same guess, so that a left-out experiment leaks into nothing."""
    found = least_squares(
        lambda values: misfit(RoadTruck(*map(float, values)), experiments),
        FIRST_GUESS,
        bounds=(LOWEST, HIGHEST),
        x_scale=np.subtract(HIGHEST, LOWEST),
        diff_step=1e-2,
        ftol=3e-4,
        max_nfev=20,
    )
    return RoadTruck(*(round(float(value), 4) for value in found.x))


def fit_and_validate(progress: Progress, experiments: Sequence[Experiment] = EXPERIMENTS) -> Fit:
    progress(0.0, "fitting the truck to every experiment")
    truck, left_out = fit_truck(experiments), []
    for number, road in enumerate(experiments, 1):
        progress(number / (len(experiments) + 1), f"fitting without experiment {number}")
        left_out.append(fit_truck([other for other in experiments if other is not road]))
    return Fit(truck, tuple(left_out))
