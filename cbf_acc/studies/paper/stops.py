"""The hard stop, through the same closed loop as `cbf-acc simulate`."""

from dataclasses import dataclass

import numpy as np

from cbf_acc.config import Config
from cbf_acc.control.laws import safe_gap
from cbf_acc.logs.leaders.builtin import hard_brake
from cbf_acc.logs.profile import LeaderProfile
from cbf_acc.sim.loop import closed_loop
from cbf_acc.sim.scenario import PAPER_START_GAP, Leg, Scenario
from cbf_acc.studies.paper.published import CRUISE_SPEED, PARAMETERS, POLICY_GAP
from cbf_acc.theory.barrier import Vector

ONSET = 3.0  # [s] when the leader of `hard_brake` starts to brake
END = 20.0  # [s]
STOPPED = 0.5  # [m/s]

CONTROLLERS: dict[str, dict[str, object]] = {
    "Nominal": {"filter.mode": "none"},
    "CBF": {"filter.mode": "cbf"},
    "ISSf": {"filter.mode": "issf"},
}
GUARDED: dict[str, object] = {"filter.mode": "issf", "filter.guard": True}

PAPER = Config().updated({**PARAMETERS, "filter.guard": False, "sim.radio": "perfect"})
# The paper's simulations are continuous in time and have no limits.
IDEAL = PAPER.updated(
    {"sim.truck": "ideal", "control.period": 0.001, "control.accel_min": -15.0, "control.accel_max": 10.0}
)


@dataclass(frozen=True, eq=False)
class Stop:
    """One run, on the leader's clock: it brakes at `ONSET`, and a longer run-up lies before time 0."""

    time: Vector
    gap: Vector
    speed: Vector
    lead_speed: Vector
    lead_accel: Vector
    command: Vector
    accel: Vector  # over the period that the command starts
    h: Vector

    @property
    def h_min(self) -> float:
        """From the leader's braking on: the approach to the steady gap is no part of the experiment."""
        return float(self.h[self.time >= min(ONSET, self.time[-1])].min())

    @property
    def gap_min(self) -> float:
        return float(self.gap.min())

    @property
    def contact(self) -> bool:
        """A contact ends the run, so `h_min` and `gap_min` are those up to it."""
        return self.gap_min <= 0.0

    @property
    def gap_shift(self) -> float:
        return float(np.interp(ONSET, self.time, self.gap)) - POLICY_GAP

    @property
    def disturbance(self) -> Vector:
        """d = v' - u. Brakes that hold a truck at rest are no disturbance."""
        return np.where(self.speed > 0.0, self.accel - self.command, 0.0)


def run_stop(
    config: Config,
    run_up: float = ONSET,
    disturbed_as: Stop | None = None,
    until_stopped: bool = False,
) -> Stop:
    """Cruise for `run_up` seconds, then stop. The d(t) of `disturbed_as` is replayed into the truck."""
    stop, period = hard_brake(), config.control.period
    clock = np.arange(ONSET - run_up, END + 2 * period, period)
    speeds = np.interp(clock, np.arange(len(stop.speeds)) * stop.step, stop.speeds)
    leg = Leg(0.0, PAPER_START_GAP, LeaderProfile(stop.name, period, speeds))
    pushes = np.interp(clock, disturbed_as.time, disturbed_as.disturbance, right=0.0) if disturbed_as else None
    rows = []
    for world, _, command in closed_loop(config, Scenario(stop.name, (leg,), END - clock[0], CRUISE_SPEED)):
        if pushes is not None:
            world.truck.bias = float(pushes[world.tick])
        truck = world.truck
        rows.append((world.gap, truck.speed, world.lead_speed, world.lead_accel, command.accel, truck.accel))
        if until_stopped and truck.speed < STOPPED and clock[world.tick] > ONSET:
            break
    gap, speed, lead_speed, lead_accel, commands, accel = np.transpose(rows)
    h = gap - safe_gap(config.filter, speed, lead_speed)
    return Stop(
        clock[: len(rows)], gap, speed, lead_speed, lead_accel, commands, np.r_[accel[1:], accel[-1]], h
    )
