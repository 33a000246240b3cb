"""The `can_bridge` node: commands to the engine and brakes, and the truck's state back."""

import re
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import ClassVar

from rclpy.duration import Duration
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from cbf_acc.config.schema import Setting
from cbf_acc.errors import SetupError
from cbf_acc.j1939.engagement import DISENGAGED
from cbf_acc.links.can_link import CanLink
from cbf_acc.links.port import PortDownError
from cbf_acc.logs.wires.taps import TappedBridge
from cbf_acc.msg import EgoState, Engagement, RadarScan, SafeCommand
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import ERROR, OK, WARN, Diagnosis, GraphNode, run_node
from cbf_acc.nodes.claims import claim_for_bridge
from cbf_acc.nodes.scan_messages import scan_message
from cbf_acc.nodes.scheduling import Precedence
from cbf_acc.nodes.streams import Outlet, listen
from cbf_acc.nodes.tap import Tap
from cbf_acc.stack.can_setup import make_bridge
from cbf_acc.stack.glue import tell_bridge

SPEED_PERIOD = 0.1  # [s] of CCVS1 and EBC2
HEALTH_PERIOD = 0.5  # [s]
LAST_WORD = Duration(seconds=0.3)  # for the last engagement to reach its readers


class CanBridge(GraphNode):
    """The bus has a thread of its own, so that the watchdog brakes whatever becomes of ROS.

    The truck's state sets the whole graph's beat: it goes out as each speed sample arrives,
    and once a control period between them.
    """

    NAME = "can_bridge"
    PRECEDENCE = Precedence.EARLY
    GROUPS = ("control", "truck", "can")
    OPTIONS: ClassVar[Mapping[str, Setting]] = {
        "wait_for_bus": Setting(False, "Start although the CAN channel does not exist yet"),
        "hand_over": Setting(True, "On SIGTERM or the launcher's end, stop the truck and wait for the driver"),
    }

    def __init__(self) -> None:
        super().__init__()
        self._claims, can = ExitStack(), self.config.can
        claim_for_bridge(can.interface, can.channel, self.get_namespace(), self._claims)
        self._bridge = TappedBridge(make_bridge(self.config))
        self._link = CanLink(can, self._bridge)
        try:
            self._link.open()
        except PortDownError as error:
            self._bridge.on_bus_lost(str(error), time.monotonic())
        except SetupError:
            if not self.options["wait_for_bus"]:
                raise
        self._lock = threading.Lock()
        self._state_due = self._state_sent = self._speed_seen = self._wakes_at = time.monotonic()
        self._announced: object = None
        self._said: set[str] = set()
        self._heard = self._handing_over = False
        self._state = Outlet(self, EgoState, "ego")
        self._engagement_publisher = self.create_publisher(Engagement, "engagement", qos.STATE)
        has_radar = self.config.radar.source == "acc1"
        self._radar = self.create_publisher(RadarScan, "radar", qos.STREAM) if has_radar else None
        self._tap = Tap(self, "can_frames", self._bridge.log)
        listen(self, SafeCommand, "command", self._on_command, qos.NEWEST)
        self.create_subscription(Float64, "grade", self._on_grade, qos.NEWEST)
        self.create_service(Trigger, "engage", self._on_engage)
        self.create_service(Trigger, "disengage", self._on_disengage)
        self.every(HEALTH_PERIOD, self._log_health)
        self.work(self._serve_bus)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """The bridge to oneself. Ending on an error would let go of the truck; stopping it is better."""
        with self._lock:
            try:
                yield
            except Exception as error:
                now, control = time.monotonic(), self.config.control
                self._bridge.on_command(control.accel_min, now, f"internal error: {error!r}", now)
                self._state_due = self._wakes_at = now + 0.5 * control.period

    def _on_command(self, command: SafeCommand) -> None:
        if self._handing_over:  # a fault stops the truck, obeys harder commands, and bars a new engagement
            command = command._replace(fault=True, reason=self.ending.reason)
        with self._turn():
            self._receive()  # if the bus's thread was held up, unread frames would pass for a dead bus
            tell_bridge(self._bridge, command, command.observation, time.monotonic())
            self._transmit_from_ros()

    def _on_grade(self, grade: Float64) -> None:
        with self._turn():
            self._bridge.on_grade(grade.data, time.monotonic())

    def _on_engage(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self._turn():
            response.success, response.message = self._bridge.engage(time.monotonic())
            self._transmit_from_ros()
        return response

    def _on_disengage(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self._turn():
            self._bridge.disengage(time.monotonic())
            self._transmit_from_ros()
            response.success, response.message = True, "disengaged"
        return response

    def _transmit_from_ros(self) -> None:
        if min(self._transmit(), self._state_due) < self._wakes_at:
            self._wakes_at = 0.0
            self._link.wake()

    def _transmit(self) -> float:
        """Send what is due, and return when more will be."""
        now = time.monotonic()
        self._link.send(self._bridge.frames_due(now))
        self._announce(now)
        return self._bridge.next_due(now)

    def _announce(self, now: float) -> None:
        engagement = self._bridge.engagement
        if engagement != self._announced:
            self._announced = engagement
            self._engagement_publisher.publish(self.stamp(Engagement(time=now, **vars(engagement))))
            say = self.console.take_over if engagement.takeover_request else self.console.info
            say(f"{engagement.state}: {engagement.reason}")

    def _serve_bus(self) -> None:
        with self._turn():
            self._receive()
            if time.monotonic() >= self._state_due:
                self._publish_state()
        with self._turn():
            self._wakes_at = min(self._transmit(), self._state_due)
        self._link.wait(self._wakes_at - time.monotonic())

    def _receive(self) -> None:
        for frame, arrival in self._link.receive():
            self._heard = True
            if self._bridge.on_frame(frame, arrival):
                self._speed_seen = arrival
                if time.monotonic() - self._state_sent >= 0.5 * self.config.control.period:
                    self._state_due = time.monotonic()  # once the backlog is read, so with the newest speed
        while self._radar and (scan := self._bridge.take_scan()):
            self._radar.publish(self.stamp(scan_message(scan)))

    def _publish_state(self) -> None:
        now, period = time.monotonic(), self.config.control.period
        self._state.publish(self._bridge.ego(now))
        self._state_sent = now
        self._state_due = max(self._state_due + period, now + 0.5 * period)
        if abs(self._state_due - self._speed_seen - SPEED_PERIOD) < 0.5 * period:
            self._state_due += 0.25 * period  # a speed sample is about due: let it set the beat

    def _log_health(self) -> None:
        """Each problem and finding once for as long as it stands, engaged or not."""
        with self._lock:
            health, state = self._bridge.health(time.monotonic()), self._bridge.engagement.state
        if self.options["wait_for_bus"] and state == DISENGAGED:  # a simulated bus comes and goes
            return
        texts = filter(None, (health.problem, *health.warnings, self._link.warning))
        standing = {re.sub(r"[-\d.]+", "", text): text for text in texts}  # a new figure is no news
        for kind, text in standing.items():
            if kind not in self._said:
                self.console.warning(text)
        self._said = set(standing)

    def may_end(self) -> bool:
        """Only Ctrl-C lets go of a moving truck. Otherwise it is stopped, and held for the driver."""
        if self.ending.interrupted or not self.options["hand_over"]:
            return True
        self._handing_over = True
        with self._lock:
            return self._bridge.engagement.state == DISENGAGED

    def diagnose(self) -> Diagnosis:
        with self._lock:
            health, engagement = self._bridge.health(time.monotonic()), self._bridge.engagement
        details = {
            "state": engagement.state,
            "refusal": health.refusal,
            "reference_torque": health.reference_torque,
            "xbr_state": health.xbr_state,
            "brake_limit": health.brake_limit,
            "learned_grade": health.learned_grade,
            "learned_mass": health.learned_mass,
            "missing": ", ".join(health.missing),
            **health.counters,
        }
        if engagement.takeover_request:
            return ERROR, f"take over: {engagement.reason}", details
        if health.problem:
            return ERROR, health.problem, details
        warnings = "; ".join(filter(None, (*health.warnings, self._link.warning)))
        return (WARN, warnings, details) if warnings else (OK, engagement.state, details)

    def close(self) -> None:
        with self._lock:
            now = time.monotonic()
            if self.options["hand_over"] and self._bridge.engagement.state != DISENGAGED:
                self.console.take_over("the bridge is shutting down, and releases engine and brakes")
            self._link.close(self._bridge.release(now))
            self._announce(now)
            self._publish_state()
        self._tap.flush()
        if not (self._heard or self.options["wait_for_bus"]):
            self.failure = f"no frame was ever received on {self.config.can.channel}"
            self.console.error(self.failure)
        self._engagement_publisher.wait_for_all_acked(LAST_WORD)
        self._claims.close()


def main() -> int:
    return run_node(CanBridge)
