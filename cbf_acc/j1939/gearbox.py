"""Whether the engine drives the wheels forward, and through what ratio.

In a shift, a logged gearbox keeps the old gear's number in ETC2 and gives the next gear's ratio. Its ETC1 says
"shift in process" all the while that it stands in gear, too. So only an open driveline stops the torque.
"""

import math
from collections.abc import Callable

from cbf_acc.config import Config
from cbf_acc.j1939.samples import Fresh

LONGEST_OPEN = 15.0  # [s] the logged gearbox coasts through its downshifts for up to 9 s
LAUNCH_SPEED = 2.0  # [m/s] below it a clutch may slip, or wait for torque before it closes

# For a ratio that is measured.
SURELY_FORWARD = 4.0  # [m/s] faster than a truck is reversed
TALLEST, SHORTEST = 0.5, 15.0  # the ratios that gearboxes have
STEADY_TIME, STEADY_SHARE = 0.3, 0.06  # [s] within this share of itself: the gear is in
SPEED_ERROR = 0.3  # [m/s] of scatter, and of age in the wheel speed
SMOOTHING = 0.3  # [s]


class Gearbox:
    def __init__(self, config: Config, fresh: Callable[[float], Fresh]) -> None:
        self._can, self._fresh = config.can, fresh
        self._shaft_per_speed = config.truck.axle_ratio / config.truck.wheel_radius
        self._speed = self._settled_ratio = self._measured = 0.0
        self._forward_at = self._open_since = self._measured_at = self._steady_since = -math.inf

    def update(self, speed: float, now: float) -> None:
        """Call it with each ETC1, ETC2 and EEC1."""
        self._speed = speed
        if self.is_measured(now):
            self._measure(now)
        elif not self._changing(now):
            self._settled_ratio = self._reported(now)
        if self.ratio(now) or self._is_out_of_gear(now):
            self._open_since = now  # time in neutral or reverse is not held against the next shift
        if self._forward(now):
            self._forward_at = now

    def is_measured(self, now: float) -> bool:
        return self._can.waive_etc2 and math.isnan(self._fresh(now)["ETC2"]["gear"])

    def is_open(self, now: float) -> bool:
        """The engine belongs to the gearbox, which has to match its speed to the next gear."""
        engaged = self._fresh(now)["ETC1"]["driveline_engaged"]
        if math.isnan(engaged):
            return self._changing(now)
        return not engaged and (self._speed >= LAUNCH_SPEED or self.is_shifting(now))

    def is_shifting(self, now: float) -> bool:
        return self._fresh(now)["ETC1"]["shifting"] == 1 or self._changing(now)

    def ratio(self, now: float) -> float:
        """Zero unless torque would drive the truck forward. In doubt the higher one, which asks for less."""
        if self.is_open(now):
            return 0.0
        if self.is_measured(now):
            steady = self._speed < LAUNCH_SPEED or now - self._steady_since >= STEADY_TIME
            return self._measured if steady and self._measured >= TALLEST else 0.0
        reported = self._reported(now)
        return reported and max(reported, self._settled_ratio)

    def problem(self, now: float) -> str:
        if self._is_out_of_gear(now):
            return "no forward gear"
        if self._forward_at - self._open_since > LONGEST_OPEN:
            return f"the driveline has been open for over {LONGEST_OPEN:g} s"
        return ""

    def refusal(self, now: float) -> str:
        """Why not to engage, short of a problem."""
        if self.is_measured(now) and not self._speed >= SURELY_FORWARD:
            return f"without ETC2, reverse cannot be ruled out under {SURELY_FORWARD:g} m/s"
        return "" if self._forward(now) else "no forward gear"

    def _is_out_of_gear(self, now: float) -> bool:
        return self._fresh(now)["ETC2"]["gear"] < 0 or now - self._forward_at > self._can.shift_timeout

    def _reported(self, now: float) -> float:
        etc2 = self._fresh(now)["ETC2"]
        return etc2["gear_ratio"] if etc2["gear_ratio"] > 0 and etc2["gear"] > 0 else 0.0

    def _changing(self, now: float) -> bool:
        etc2 = self._fresh(now)["ETC2"]
        return abs(etc2["selected_gear"] - etc2["gear"]) > 0

    def _forward(self, now: float) -> bool:
        """A forward gear is in, or on its way."""
        if self.ratio(now) or self._reported(now):
            return True
        fresh = self._fresh(now)
        return fresh["ETC1"]["shifting"] == 1 and not fresh["ETC2"]["selected_gear"] <= 0

    def _measure(self, now: float) -> None:
        """A slipping clutch makes the ratio read high, so that the truck gets too little torque."""
        engine, shaft = self._fresh(now)["EEC1"]["engine_speed"], self._speed * self._shaft_per_speed
        ratio = engine / shaft if engine < SHORTEST * shaft else SHORTEST
        span, self._measured_at = min(max(now - self._measured_at, 0.0), SMOOTHING), now
        tolerance = STEADY_SHARE + SPEED_ERROR / max(self._speed, LAUNCH_SPEED)
        if math.isclose(ratio, self._measured, rel_tol=tolerance):
            self._measured += (ratio - self._measured) * span / (SMOOTHING + span)
        else:
            self._measured, self._steady_since = ratio, now
