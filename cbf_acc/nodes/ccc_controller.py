"""The `ccc_controller` node: the nominal law, once for each state of the truck."""

import math
import time

from cbf_acc.msg import Cruise, EgoState, GroundSpeed, LeadState, NominalCommand
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import OK, WARN, Diagnosis, GraphNode, run_node
from cbf_acc.nodes.scheduling import Precedence
from cbf_acc.nodes.snapshots import Snapshots
from cbf_acc.nodes.streams import Outlet, listen
from cbf_acc.stack.glue import Planner


class CccController(GraphNode):
    NAME = "ccc_controller"
    PRECEDENCE = Precedence.EARLY
    GROUPS = ("control", "ccc")

    def __init__(self) -> None:
        super().__init__()
        self._planner = Planner(self.config)
        self._accel, self._steps = math.nan, 0
        self._nominal = Outlet(self, NominalCommand, "nominal")
        self._snapshots = Snapshots(self, "nominal", self._planner.controller)
        listen(self, LeadState, "lead", self._planner.on_lead, qos.RECENT)
        listen(self, GroundSpeed, "ground_speed", self._planner.on_ground_speed, qos.NEWEST)
        listen(self, EgoState, "ego", self._on_ego, qos.NEWEST)
        self.create_subscription(Cruise, "cruise", self._on_cruise, qos.STATE)

    def _on_cruise(self, cruise: Cruise) -> None:
        self._planner.on_cruise(cruise.set_speed, cruise.time_gap)

    def _on_ego(self, ego: EgoState) -> None:
        self._planner.on_ego(ego)
        self._accel, self._steps = self._planner.step(time.monotonic()), self._steps + 1
        self._nominal.publish(accel=self._accel, observation=self._planner.seen, step=self._steps)
        self._snapshots.after_step(self._steps, self._planner.seen)

    def diagnose(self) -> Diagnosis:
        if not time.monotonic() - self._planner.seen.time < self.config.control.speed_timeout:
            return WARN, "nothing from can_bridge", {}
        if math.isnan(self._accel):
            return WARN, "no fresh leader or speed", {}
        return OK, "planning", {"accel": self._accel}


def main() -> int:
    return run_node(CccController)
