"""The `display` node: one read-only page for the driver. No other node depends on it."""

import time
from collections.abc import Mapping
from typing import ClassVar

from cbf_acc.config.schema import Setting
from cbf_acc.display.dashboard import Dashboard
from cbf_acc.display.server import PageServer
from cbf_acc.display.watch import PERIOD
from cbf_acc.msg import EgoState, Engagement, SafeCommand, Vehicles
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import DIAGNOSTICS_PERIOD, OK, WARN, Diagnosis, GraphNode, run_node
from cbf_acc.nodes.scheduling import Precedence
from cbf_acc.nodes.streams import Inbox


class Display(GraphNode):
    NAME = "display"
    PRECEDENCE = Precedence.LATE
    OPTIONS: ClassVar[Mapping[str, Setting]] = {
        "port": Setting(8470, "TCP port of the page, on loopback; 0: any free one", "", (0, 65535)),
    }

    def __init__(self) -> None:
        super().__init__()
        self._dashboard = Dashboard(self.config, self.get_namespace(), time.monotonic())
        self._server = PageServer(self.options["port"])
        self._inbox = Inbox(self)
        self._inbox.listen(EgoState, "ego", self._on_ego)
        self._inbox.listen(SafeCommand, "command", self._on_command)
        self._inbox.hold(self.create_subscription(Vehicles, "vehicles", self._on_vehicles, qos.NEWEST))
        self.create_subscription(Engagement, "engagement", self._on_engagement, qos.STATE_CHANGES)
        self.every(PERIOD, self._show)
        self.every(DIAGNOSTICS_PERIOD, self._look_for_the_ccc)
        self.console.info(f"the display is at {self._server.url}")

    def _on_ego(self, ego: EgoState) -> None:
        self._dashboard.on_ego(ego, self._inbox.arrival)

    def _on_command(self, command: SafeCommand) -> None:
        self._dashboard.on_command(command, command.observation, self._inbox.arrival)

    def _on_vehicles(self, message: Vehicles) -> None:
        self._dashboard.on_vehicles(message.vehicles, self._inbox.arrival)

    def _on_engagement(self, engagement: Engagement) -> None:
        self._inbox.read()
        self._dashboard.on_engagement(engagement)
        self._show()

    def _show(self) -> None:
        self._inbox.read()
        self._server.show(self._dashboard.frame(time.monotonic()))

    def _look_for_the_ccc(self) -> None:
        ccc = ("ccc_controller", self.get_namespace())
        self._dashboard.other_planner = ccc not in self.get_node_names_and_namespaces()

    def diagnose(self) -> Diagnosis:
        details = {"url": self._server.url, "viewers": self._server.viewers}
        return (
            (OK, "showing", details) if self._server.viewers else (WARN, "no browser shows the page", details)
        )

    def close(self) -> None:
        self._server.close()


def main() -> int:
    return run_node(Display)
