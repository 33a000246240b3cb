"""The `tracker` node: the radar's scans and the radio's senders in, the leader's state out."""

import time

from rclpy.qos import QoSProfile, ReliabilityPolicy

from cbf_acc import reports
from cbf_acc.errors import ConfigError
from cbf_acc.logs.wires.taps import TappedTracker
from cbf_acc.msg import EgoState, GroundSpeed, LeadState, RadarScan, Sender, Vehicle, Vehicles
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import OK, WARN, Diagnosis, GraphNode, run_node
from cbf_acc.nodes.scan_messages import scan_of
from cbf_acc.nodes.scheduling import Precedence
from cbf_acc.nodes.streams import Inbox, Outlet, listen
from cbf_acc.nodes.tap import Tap

VEHICLES_PERIOD = 0.09  # [s] at least: they are for people to look at
ONE_FOR_EACH_SENDER = QoSProfile(depth=32, reliability=ReliabilityPolicy.BEST_EFFORT)


class TrackerNode(GraphNode):
    NAME = "tracker"
    PRECEDENCE = Precedence.LATE
    GROUPS = ("radar",)

    def __init__(self) -> None:
        super().__init__()
        if self.config.radar.source == "none":
            raise ConfigError("radar.source is none, so there is nothing to track")
        self._tracker = TappedTracker(self.config)
        self._tap = Tap(self, "tracker_scans", self._tracker.log)
        self._lead, self._vehicles_due = Outlet(self, LeadState, "lead"), 0.0
        self._vehicles_publisher = self.create_publisher(Vehicles, "vehicles", qos.STREAM)
        self._own_motion = Inbox(self)
        self._own_motion.listen(EgoState, "ego", self._tracker.on_ego)
        self._own_motion.listen(GroundSpeed, "ground_speed", self._tracker.on_ground_speed)
        self.create_subscription(RadarScan, "radar", self._on_scan, qos.RECENT)
        listen(self, Sender, "senders", self._on_sender, ONE_FOR_EACH_SENDER)

    def _on_scan(self, message: RadarScan) -> None:
        self._own_motion.read()
        tracks, stamp, fault = scan_of(message, self)
        now = time.monotonic()
        self._publish(self._tracker.on_scan(tracks, stamp, now, fault))
        if not fault and now >= self._vehicles_due and self._vehicles_publisher.get_subscription_count():
            self._vehicles_due = now + VEHICLES_PERIOD
            vehicles = [Vehicle(**vars(vehicle)) for vehicle in self._tracker.vehicles()]
            self._vehicles_publisher.publish(self.stamp(Vehicles(time=stamp, vehicles=vehicles)))

    def _on_sender(self, message: Sender) -> None:
        self._own_motion.read()
        self._publish(self._tracker.on_sender(reports.Sender(**message._asdict()), time.monotonic()))

    def _publish(self, report: reports.LeadReport | None) -> None:
        if report:
            self._lead.publish(report)

    def diagnose(self) -> Diagnosis:
        self._own_motion.read()
        health = self._tracker.health(time.monotonic())
        return OK if health.ok else WARN, health.reason, health.details

    def close(self) -> None:
        self._tap.flush()


def main() -> int:
    return run_node(TrackerNode)
