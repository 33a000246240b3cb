"""A recorded leader placed ahead of a real truck, as in the paper's experiment. Time is an argument."""

import math

from cbf_acc.config import Config
from cbf_acc.control.steady import steady_gap
from cbf_acc.sim.scenario import Scenario
from cbf_acc.sim.world import speed_at


class Phantom:
    """It paces the truck until engagement, then drives its profile. Wheel speed gives the truck's travel."""

    def __init__(self, config: Config, scenario: Scenario) -> None:
        self._config, self._scenario, self._leg = config, scenario, scenario.legs[0]
        self._time = math.nan
        self.started = False
        self.elapsed = self.gap = self.speed = self.accel = self.truck_speed = self.truck_accel = 0.0

    @property
    def finished(self) -> bool:
        return self.started and self.elapsed >= self._scenario.duration

    def update(self, time: float, truck_speed: float, engaged: bool) -> None:
        """`truck_speed` was measured at `time`, which must grow from call to call."""
        span = time - self._time
        if self.started:
            self.elapsed += span
            speed = speed_at(self._leg.profile.speeds, self._leg.profile.step, self.elapsed)
            self.gap += 0.5 * (self.speed + speed - self.truck_speed - truck_speed) * span
            self.accel, self.speed = (speed - self.speed) / span, speed
            self.truck_accel = (truck_speed - self.truck_speed) / span
        else:
            self.started = engaged
            self.speed = float(self._leg.profile.speeds[0]) if engaged else max(truck_speed, 0.0)
            self.gap = self._start_gap(max(truck_speed, 0.0))
        self._time, self.truck_speed = time, truck_speed

    def _start_gap(self, truck_speed: float) -> float:
        """The scenario's gap, and more where the truck is faster than the recording begins."""
        planned = self._scenario.start_speed
        if truck_speed <= planned:
            return self._leg.gap
        faster = steady_gap(self._config, truck_speed) - steady_gap(self._config, planned)
        return self._leg.gap + faster + (truck_speed**2 - planned**2) / (2 * self._config.envelope.brake_min)
