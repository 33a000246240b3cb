"""The `v2v_receiver` node: datagrams from the radio in; the leader, or with a radar every sender, out."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from cbf_acc.config.radio import parse_id
from cbf_acc.config.schema import Setting
from cbf_acc.errors import CbfAccError
from cbf_acc.links.radio import LARGEST_DATAGRAM, open_radio
from cbf_acc.logs.wires.taps import TappedReceiver
from cbf_acc.msg import EgoState, GroundSpeed, LeadState, Sender
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import OK, WARN, Diagnosis, GraphNode, run_node
from cbf_acc.nodes.scheduling import Precedence
from cbf_acc.nodes.streams import Inbox, Outlet
from cbf_acc.nodes.tap import Tap
from cbf_acc.reports import LeadReport
from cbf_acc.stack.glue import tell_receiver

if TYPE_CHECKING:
    from sensor_msgs.msg import NavSatFix

_PIN = Setting("", "Id of the vehicle to follow, 8 hex digits; empty: the nearest in the lane")


class V2vReceiver(GraphNode):
    NAME = "v2v_receiver"
    PRECEDENCE = Precedence.LATE
    GROUPS = ("v2v",)
    LIVE_OPTIONS: ClassVar[Mapping[str, Setting]] = {"pin": _PIN}

    def __init__(self) -> None:
        super().__init__()
        self._receiver = TappedReceiver(self.config)
        self._tap = Tap(self, "datagrams", self._receiver.log)
        if self.options["pin"]:
            self._receiver.pin(parse_id(self.options["pin"], "pin"))
        self._radio = open_radio(self.config.v2v, timeout=0.1)
        self._lock = threading.Lock()
        self._driving = False
        self._has_radar = self.config.radar.source != "none"
        kind, topic = (Sender, "senders") if self._has_radar else (LeadState, "lead")
        self._others = Outlet(self, kind, topic)
        self._ground_speed = Outlet(self, GroundSpeed, "ground_speed")
        self._truck_states = Inbox(self)
        self._truck_states.listen(EgoState, "ego", self._on_ego)
        if self.config.v2v.own_position == "navsatfix":
            from sensor_msgs.msg import NavSatFix

            self.create_subscription(NavSatFix, "fix", self._on_fix, qos.NEWEST)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.work(self._listen)

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        """The receiver to oneself, and told of the truck's state up to now."""
        with self._lock:
            self._truck_states.read()
            yield

    def _listen(self) -> None:
        with contextlib.suppress(TimeoutError):
            data, source = self._radio.recvfrom(LARGEST_DATAGRAM)
            with self._turn():
                self._publish(self._receiver.on_datagram(data, source[0], time.monotonic()))

    def _on_ego(self, ego: EgoState) -> None:
        self._driving = ego.applied
        tell_receiver(self._receiver, ego)

    def _on_fix(self, fix: "NavSatFix") -> None:
        if fix.status.status < fix.status.STATUS_FIX:
            return
        variance = max(fix.position_covariance[0], fix.position_covariance[4])
        known = fix.position_covariance_type != fix.COVARIANCE_TYPE_UNKNOWN and variance >= 0.0
        stamp = fix.header.stamp.sec + 1e-9 * fix.header.stamp.nanosec
        accuracy = math.sqrt(variance) if known else None
        with self._turn():
            self._publish(self._receiver.on_fix(fix.latitude, fix.longitude, stamp, time.monotonic(), accuracy))

    def _publish(self, report: LeadReport | None) -> None:
        if self._has_radar:
            for sender in self._receiver.take_senders():
                self._others.publish(sender)
        elif report:
            self._others.publish(report)
        if sample := self._receiver.take_ground_speed():
            self._ground_speed.publish(sample)

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name != "pin":
                continue
            with self._turn():
                if refusal := self._pin(parameter.value):
                    return SetParametersResult(successful=False, reason=refusal)
        return SetParametersResult(successful=True)

    def _pin(self, value: object) -> str:
        """Why it is refused, or nothing."""
        if self._driving:
            return "disengage before choosing another leader"
        try:
            self._receiver.pin(parse_id(str(_PIN.check("pin", value)), "pin"))
        except CbfAccError as error:
            return str(error)
        return ""

    def diagnose(self) -> Diagnosis:
        with self._turn():
            health = self._receiver.health(time.monotonic())
        details = {
            "received": health.received,
            "senders": health.senders,
            "leader_age": health.leader_age,
            "own_age": health.own_age,
            "clock_steps": health.clock_steps,
            **{f"dropped_{cause}": count for cause, count in health.dropped.items()},
        }
        ok = health.own_ok if self._has_radar else health.ok  # with a radar, no leader need broadcast
        return OK if ok else WARN, health.reason, details

    def close(self) -> None:
        self._radio.close()
        self._tap.flush()


def main() -> int:
    return run_node(V2vReceiver)
