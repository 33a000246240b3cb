"""Where a point lies on the trail that a vehicle has left, which is the only map of the road."""

import math
from typing import NamedTuple

from cbf_acc.v2v.geometry import Point, metres_per_degree, turn
from cbf_acc.v2v.track import CRUMB_SPACING, Track

SAME_WAY = math.radians(75)
_SAME_WAY_COSINE = math.cos(SAME_WAY)
_BLIND_MAX = 12 * CRUMB_SPACING  # [m] a longer piece was driven unheard, and may not have been straight


class Foot(NamedTuple):
    """The place on a trail that is abreast of a point, or the trail's start where that is still ahead."""

    right: float  # [m] of the trail that the point lies
    length: float  # [m] from the point to the trail's last crumb
    turning: float  # [rad] along that way, left and right added up
    reached: bool  # the vehicle was heard as it passed the point
    time: float  # at which it had passed


def foot_of(point: Point, heading: float, track: Track) -> Foot | None:
    """None where no piece of the trail runs the way of `heading`."""
    newest, facing = track.trail[-1].bearing if track.trail else None, track.latest.heading
    if newest is None:
        return None
    length, turning = 0.0, 0.0 if facing is None else abs(turn(newest, facing))
    # One scale serves the whole trail: only a crumb near the point has to be placed exactly.
    here_latitude, here_longitude = point.latitude, point.longitude
    per_east, per_north = metres_per_degree(here_latitude)
    own_sine, own_cosine, oldest = math.sin(heading), math.cos(heading), track.trail[0]
    last = track.trail[1] if oldest.bearing is None else oldest
    # This loop is the receiver's largest cost, so `along_and_across` is written out in it.
    for crumb in reversed(track.trail):
        time, latitude, longitude, _, step, bearing, sine, cosine, bend = crumb
        if sine * own_sine + cosine * own_cosine > _SAME_WAY_COSINE:
            east = math.remainder(here_longitude - longitude, 360.0) * per_east
            north = (here_latitude - latitude) * per_north
            forward = east * sine + north * cosine
            abreast = forward > -step
            if abreast and (forward > 2 * CRUMB_SPACING or step > _BLIND_MAX):
                return None
            if abreast or crumb is last:
                askew = abs(turn(heading, bearing or 0.0))
                return Foot(east * cosine - north * sine, length - forward, turning + askew, abreast, time)
        length += step
        turning += bend
    return None
