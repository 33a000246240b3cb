"""The `radar_receiver` node: an ARS408's frames, or another driver's tracks, in; scans out."""

import math
import time
import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from rclpy.exceptions import InvalidTopicNameException

from cbf_acc.config.schema import Setting
from cbf_acc.errors import ConfigError, SetupError
from cbf_acc.j1939.bus_watch import BusWatch
from cbf_acc.links.link import LONGEST_WAIT
from cbf_acc.links.port import PortDownError
from cbf_acc.links.radar_link import RadarLink
from cbf_acc.logs.wires.log import WireLog
from cbf_acc.msg import EgoState, RadarScan
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import ERROR, OK, WARN, Diagnosis, GraphNode, run_node
from cbf_acc.nodes.scan_messages import scan_message, stamped_scan
from cbf_acc.nodes.scheduling import Precedence
from cbf_acc.nodes.streams import Inbox
from cbf_acc.nodes.tap import Tap
from cbf_acc.radar.inputs.driver_tracks import DriverTrack, DriverTracks
from cbf_acc.reports import Scan
from cbf_acc.stack.can_setup import make_ars408

if TYPE_CHECKING:
    from radar_msgs.msg import RadarTrack, RadarTracks

SILENCE = 1.5  # [s] longer than from one state of an ARS408 to the next


class RadarReceiver(GraphNode):
    NAME = "radar_receiver"
    PRECEDENCE = Precedence.LATE
    GROUPS = ("radar",)
    OPTIONS: ClassVar[Mapping[str, Setting]] = {
        "wait_for_bus": Setting(False, "Start although the radar's CAN channel does not exist yet"),
    }

    def __init__(self) -> None:
        super().__init__()
        self._publisher = self.create_publisher(RadarScan, "radar", qos.STREAM)
        self._last, self._scans, self._faulty_scans = Scan([], -math.inf), 0, 0
        self.truck_states = Inbox(self)
        radar = self.config.radar
        self._source: _Ars408Source | _TopicSource
        if radar.source == "ars408":
            self._source = _Ars408Source(self)
        elif radar.source == "topic" and radar.tracks_topic:
            self._source = _TopicSource(self)
        else:
            raise ConfigError(
                "nothing to receive: set radar.source to ars408, or to topic with radar.tracks_topic"
            )

    def publish(self, scan: Scan) -> None:
        self._publisher.publish(self.stamp(scan_message(scan)))
        self._last, self._scans = scan, self._scans + 1
        self._faulty_scans += bool(scan.fault)

    def diagnose(self) -> Diagnosis:
        now, last = time.monotonic(), self._last
        age = now - last.stamp
        details = {"scans": self._scans, "faulty_scans": self._faulty_scans, "scan_age": age}
        if problem := self._source.silence(now) if age > SILENCE else last.fault:
            return ERROR, problem, details
        if warning := self._source.warning(now):
            return WARN, warning, details
        return OK, f"{len(last.tracks)} tracks", details

    def close(self) -> None:
        self._source.close()


class _Ars408Source:
    """The bus has a thread of its own, so that frames are stamped as they come."""

    def __init__(self, node: RadarReceiver) -> None:
        self._node, self._radar, self._bus = node, make_ars408(node.config), BusWatch()
        self._link, self._log = RadarLink(node.config, self._bus), WireLog()
        try:
            self._link.open()
        except SetupError as error:
            if not (isinstance(error, PortDownError) or node.options["wait_for_bus"]):
                raise
            self._bus.on_bus_lost(str(error), time.monotonic())
        self._tap = Tap(node, "radar_frames", self._log)
        node.truck_states.listen(EgoState, "ego", self._radar.on_ego)
        node.work(self._serve_bus)

    def _serve_bus(self) -> None:
        self._node.truck_states.read()
        for (identifier, data), arrival in self._link.receive():
            self._bus.on_frame(arrival)
            self._log.received(identifier, data, arrival)
            for scan in self._radar.on_frame(identifier, data, arrival):
                self._node.publish(scan)
        now = time.monotonic()
        if frames := self._radar.frames_due(now):
            self._log.sent(self._link.send(frames), now)
        self._link.wait(LONGEST_WAIT)

    def silence(self, now: float) -> str:
        radar = self._node.config.radar
        return self._bus.problem(now) or (
            f"nothing from ARS408 number {radar.sensor_id} on {radar.channel}: "
            "check its power, the termination, radar.bitrate and radar.sensor_id"
        )

    def warning(self, now: float) -> str:
        return "; ".join(filter(None, (self._bus.warning(now), self._link.warning, self._radar.warning)))

    def close(self) -> None:
        self._link.close()
        self._tap.flush()


class _TopicSource:
    def __init__(self, node: RadarReceiver) -> None:
        self._node, self._topic = node, node.config.radar.tracks_topic
        self._tracks = DriverTracks(node.config)
        try:
            from radar_msgs.msg import RadarTracks
        except ImportError as error:
            raise SetupError(
                f"radar.tracks_topic needs the ROS package radar_msgs ({error}). Install it, as with "
                "`apt install ros-$ROS_DISTRO-radar-msgs`, or publish cbf_acc/RadarScan on `radar` instead"
            ) from error
        try:
            node.create_subscription(RadarTracks, self._topic, self._on_tracks, qos.RECENT)
        except InvalidTopicNameException as error:
            raise ConfigError(f"radar.tracks_topic '{self._topic}' is not a topic's name") from error
        node.truck_states.listen(EgoState, "ego", self._tracks.on_ego)

    def _on_tracks(self, message: "RadarTracks") -> None:
        self._node.truck_states.read()
        placed = stamped_scan([], message.header.stamp, self._node)
        tracks = map(_driver_track, message.tracks)
        self._node.publish(placed if placed.fault else self._tracks.scan(tracks, placed.stamp))

    def silence(self, now: float) -> str:
        return f"no radar_msgs/RadarTracks with a recent header.stamp on {self._topic}"

    def warning(self, now: float) -> str:
        return ""

    def close(self) -> None:
        """It holds no hardware."""


def _driver_track(track: "RadarTrack") -> DriverTrack:
    position, velocity = track.position, track.velocity
    id = zlib.crc32(bytes(track.uuid.uuid))
    return DriverTrack(id, complex(position.x, position.y), complex(velocity.x, velocity.y), track.size.x)


def main() -> int:
    return run_node(RadarReceiver)
