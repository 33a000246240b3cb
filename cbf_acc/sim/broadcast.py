"""Putting a simulated vehicle on the air, on a straight road."""

import math

from geographiclib.geodesic import Geodesic

from cbf_acc.v2v import bsm
from cbf_acc.v2v.framing import LOG_HEADER
from cbf_acc.v2v.message import DEGREE, Message

# North-east from the middle of the Pacific: no real vehicle can mistake a simulated one for its leader.
_ROAD = Geodesic.WGS84.Line(30.0, -160.0, 60.0)
_WIDTH, _ACCURACY = 2.0, 0.05  # [m]


def road_point(position: float) -> tuple[float, float]:
    """(latitude, longitude) in degrees, `position` metres along the road."""
    point = _ROAD.Position(position)
    return point["lat2"], point["lon2"]


class Broadcaster:
    """One vehicle's radio. With `own`, messages carry the header by which a radio marks its host's."""

    def __init__(self, vehicle_id: int, length: float, own: bool = False) -> None:
        self._id, self._length, self._own = vehicle_id, length, own
        self._count = 0

    def message(
        self, position: float, speed: float, accel: float | None, utc_seconds: float, left: float = 0.0
    ) -> bytes:
        """A BSM for the vehicle's centre at `position`. An `accel` of None goes out as unavailable.

        `left` is its distance from the middle of the lane.
        """
        milliseconds = round(utc_seconds * 1000)
        # The stamp is rounded, so the position has to be that of the rounded instant.
        point = _ROAD.Position(position + speed * (milliseconds / 1000 - utc_seconds))
        heading = math.radians(point["azi2"])
        if left:
            point = Geodesic.WGS84.Direct(point["lat2"], point["lon2"], point["azi2"] - 90.0, left)
        self._count += 1
        frame = bsm.encode(
            Message(
                kind="bsm",
                id=self._id,
                stamp=milliseconds % 60_000 / 1000,
                latitude=point["lat2"],
                longitude=point["lon2"],
                speed=abs(speed),
                heading=heading,
                accel=accel,
                length=self._length,
                width=_WIDTH,
                accuracy=_ACCURACY,
                reversing=speed < 0,
                message_count=self._count,
            )
        )
        if not self._own:
            return frame
        place = round(point["lat2"] * DEGREE), round(point["lon2"] * DEGREE)
        seconds, rest = divmod(milliseconds, 1000)
        return LOG_HEADER.pack(0, *place, 0, 0, 0, seconds % 2**32, rest, 0, len(frame)) + frame
