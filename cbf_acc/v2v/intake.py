"""What is worth decoding: who may send, and how much of each priority."""

import math
from enum import IntEnum
from functools import lru_cache
from ipaddress import ip_address

from cbf_acc.config.radio import V2vSettings, parse_networks
from cbf_acc.v2v.geometry import along_and_across, metres_per_degree
from cbf_acc.v2v.lane import path_offset
from cbf_acc.v2v.message import Glance
from cbf_acc.v2v.own import Pose

DATAGRAM_MAX = 2304  # [bytes] the most that an 802.11 frame carries
CAM_COST = 8  # in BSMs
_BURST = 0.2  # [s] of the rate
_EARSHOT = 1.5  # times v2v.range, so that a trail is laid before it is needed
_BEHIND = 15.0  # [m] takes in the truck itself, under a new id
_FAR_BEHIND = 30.0  # [m] a vehicle that overtakes is still heard for a second or two before it is level
_FAN = 0.03  # [rad]


class Priority(IntEnum):
    WATCHED = 0  # the truck, the leader and the others in the lane
    AHEAD = 1  # near the truck's path
    OTHER = 2


class Intake:
    def __init__(self, settings: V2vSettings) -> None:
        self._settings = settings
        self._networks = parse_networks(settings.allowed_sources)
        self.allows = lru_cache(maxsize=64)(self._allows)
        self._tokens = [settings.rate_max * _BURST] * len(Priority)
        self._filled = [-math.inf] * len(Priority)
        self._pose: Pose | None = None
        self._scale = (0.0, 0.0)

    def look_from(self, pose: Pose) -> None:
        self._pose, self._scale = pose, metres_per_degree(pose.latitude)

    def priority(self, sender: Glance) -> Priority | None:
        """By position alone; None when out of range, which is short to the rear."""
        pose = self._pose
        if pose is None:
            return Priority.AHEAD
        east = math.remainder(sender.longitude - pose.longitude, 360) * self._scale[0]
        north = (sender.latitude - pose.latitude) * self._scale[1]
        if math.hypot(east, north) > self._settings.range * _EARSHOT:
            return None
        if pose.heading is None:
            return Priority.AHEAD
        forward, right = along_and_across(east, north, pose.heading)
        if forward < -_FAR_BEHIND:
            return None
        half_width = 0.75 * self._settings.lane_width + _FAN * forward
        near = forward > -_BEHIND and abs(path_offset(forward, right, pose.curvature)) < half_width
        return Priority.AHEAD if near else Priority.OTHER

    def admits(self, priority: Priority, cost: int, now: float) -> bool:
        """A token bucket for each priority, so that a flood in one cannot starve another."""
        rate = self._settings.rate_max
        tokens = min(self._tokens[priority] + rate * max(now - self._filled[priority], 0.0), rate * _BURST)
        self._tokens[priority], self._filled[priority] = tokens - cost if tokens >= cost else tokens, now
        return tokens >= cost

    def _allows(self, source: str) -> bool:
        if not self._networks:
            return True
        try:
            address = ip_address(source)
        except ValueError:
            return False
        address = getattr(address, "ipv4_mapped", None) or address
        return any(address in network for network in self._networks)
