"""Every number that `cbf-acc reproduce` reports, and the runs behind its figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbf_acc.control.steady import steady_gap
from cbf_acc.sim.loop import Progress
from cbf_acc.studies.paper import headway, pendulum
from cbf_acc.studies.paper.fit import FIXED, Fit
from cbf_acc.studies.paper.published import CRUISE_SPEED, EXPERIMENTS, POLICY_GAP, Experiment
from cbf_acc.studies.paper.stops import CONTROLLERS, GUARDED, IDEAL, PAPER, Stop, run_stop
from cbf_acc.theory import Validity, check_barrier


@dataclass(frozen=True)
class Rerun:
    """A road experiment on the fitted truck, and on the one fitted without it."""

    road: Experiment
    fitted: Stop
    left_out: Stop
    whole: Stop  # `fitted`, not ended when the truck has stopped

    @property
    def h_star(self) -> float:
        return headway.guarantee(PAPER.filter, self.road.eps0, self.road.lambda_)

    @property
    def ideal_gap_shift(self) -> float:
        return ideal_gap_shift(self.road.eps0, self.road.lambda_)


@dataclass(frozen=True)
class Results:
    fit: Fit
    swings: list[pendulum.Swing]
    pendulum_validity: dict[str, Validity]
    truck_validity: list[headway.Finding]
    ideal: dict[str, Stop]
    replayed: dict[str, Stop]  # the ideal truck under the d(t) of the fitted truck's CBF run
    fitted: dict[str, Stop]
    reruns: list[Rerun]

    @property
    def errors(self) -> dict[str, dict[str, float]]:
        return {
            "fit": _errors([rerun.fitted for rerun in self.reruns]),
            "leave_one_out": _errors([rerun.left_out for rerun in self.reruns]),
            "fit_with_creep": _errors([rerun.whole for rerun in self.reruns]),
        }

    @property
    def peak_disturbance(self) -> dict[str, float]:
        return {
            name.lower(): float(np.abs(stop.disturbance[stop.time >= 0.0]).max())
            for name, stop in self.fitted.items()
        }

    def as_dict(self) -> dict[str, Any]:
        settings = {"ideal": self.ideal, "replayed_disturbance": self.replayed, "fitted": self.fitted}
        return {
            "truck_table": [_table_row(rerun) for rerun in self.reruns],
            "errors": self.errors,
            "fitted_truck": self.fit.truck._asdict() | {key.removeprefix("sim."): FIXED[key] for key in FIXED},
            "peak_disturbance": self.peak_disturbance,
            "hard_stop": {
                setting: {name.lower(): _outcome(stop) for name, stop in stops.items()}
                for setting, stops in settings.items()
            },
            "pendulum_table": [_swing_row(swing) for swing in self.swings],
            "pendulum_validity": {name: _verdict(found) for name, found in self.pendulum_validity.items()},
            "truck_validity": {found.domain: _verdict(found.validity) for found in self.truck_validity},
        }


def compute(fit: Fit, progress: Progress) -> Results:
    progress(0.0, "the pendulum")
    swings = pendulum.swings()
    pendulum_validity = {
        name: check_barrier(pendulum.pendulum_barrier(cross), *pendulum.DOMAIN)
        for name, cross in (("with the cross term", 1.0), ("without the cross term", 0.0))
    }
    progress(0.25, "the truck's barrier")
    truck_validity = headway.validity_findings(PAPER)
    progress(0.35, "the hard stop")
    fitted = {name: fit.truck.stop(mode) for name, mode in (CONTROLLERS | {"Guarded": GUARDED}).items()}
    ideal, replayed = (
        {name: run_stop(IDEAL.updated(mode), disturbed_as=source) for name, mode in CONTROLLERS.items()}
        for source in (None, fitted["CBF"])
    )
    progress(0.85, "the nine road experiments")
    reruns = [
        Rerun(
            road,
            fitted=fit.truck.robust_stop(road.eps0, road.lambda_),
            left_out=blind.robust_stop(road.eps0, road.lambda_),
            whole=fit.truck.robust_stop(road.eps0, road.lambda_, until_stopped=False),
        )
        for road, blind in zip(EXPERIMENTS, fit.left_out, strict=True)
    ]
    return Results(fit, swings, pendulum_validity, truck_validity, ideal, replayed, fitted, reruns)


def ideal_gap_shift(eps0: float, lambda_: float) -> float:
    return steady_gap(PAPER.updated({"filter.eps0": eps0, "filter.lambda": lambda_}), CRUISE_SPEED) - POLICY_GAP


def _errors(stops: Sequence[Stop]) -> dict[str, float]:
    ours = np.array([(stop.h_min, stop.gap_shift) for stop in stops])
    road = np.array([(experiment.h_min, experiment.gap_shift) for experiment in EXPERIMENTS])
    rms, worst = np.sqrt(np.mean((ours - road) ** 2, axis=0)), np.abs(ours - road).max(axis=0)
    return {
        "h_min_rms": float(rms[0]),
        "h_min_worst": float(worst[0]),
        "signs": int(np.sum((ours[:, 0] >= 0.0) == (road[:, 0] >= 0.0))),
        "gap_shift_rms": float(rms[1]),
        "gap_shift_worst": float(worst[1]),
    }


def _table_row(rerun: Rerun) -> dict[str, object]:
    road = rerun.road
    return {
        "eps0": road.eps0,
        "lambda": road.lambda_,
        "h_star": rerun.h_star,
        "h_min": rerun.fitted.h_min,
        "gap_shift": rerun.fitted.gap_shift,
        "ideal_gap_shift": rerun.ideal_gap_shift,
        "left_out": {"h_min": rerun.left_out.h_min, "gap_shift": rerun.left_out.gap_shift},
        "paper": {"label": road.label, "h_star": road.h_star, "h_min": road.h_min, "gap_shift": road.gap_shift},
    }


def _swing_row(swing: pendulum.Swing) -> dict[str, object]:
    row = {"controller": swing.name.split()[0].lower(), "disturbed": swing.disturbed}
    if design := swing.design:
        h_star = pendulum.guarantee(design.eps0, design.lambda_)
        row |= {"eps0": design.eps0, "lambda": design.lambda_, "h_star": h_star}
    return row | {"h_min": float(swing.h.min())}


def _outcome(stop: Stop) -> dict[str, object]:
    return {"h_min": stop.h_min, "gap_min": stop.gap_min, "gap_shift": stop.gap_shift, "contact": stop.contact}


def _verdict(validity: Validity) -> dict[str, object]:
    state = None if validity.worst_state is None else validity.worst_state.tolist()
    return {"valid": validity.valid, "margin": validity.margin, "worst_state": state}
