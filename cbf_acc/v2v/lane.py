"""Is a vehicle ahead in this lane? There is no map, so three estimates of its offset are weighed.

- `path`: from the arc that the truck is driving now. Right on a steady road, lane changes included.
- `arc`: from the arc that joins both headings. Where a bend begins or ends between the two vehicles,
  it errs to the other side than `path`, so the truth lies between them.
- `trail`: where the vehicle was as it passed the truck's present place. Right on any road, but late to
  show a lane change, so it only settles what the first two leave open.

Between the truck and its leader there is better: the leader's trail is a map of the lane.
"""

import math
from typing import NamedTuple

from cbf_acc.v2v.geometry import along_and_across, offset, turn
from cbf_acc.v2v.lateral import BEYOND, IN_LANE, STRAYED
from cbf_acc.v2v.own import Pose
from cbf_acc.v2v.track import Sample, Track
from cbf_acc.v2v.trail import SAME_WAY, foot_of

_PARKED_SAME_WAY = math.radians(30)
_AGREEMENT = 1.0  # [m]
_SIGHT = 80.0  # [m] farther on, a winding road can mislead `path` and `arc` alike
_CLOSING = 2.0  # [m/s]
_MOVING = 1.5  # [m/s]


class Placement(NamedTuple):
    """Offsets are to the right."""

    along: float  # between the two reported points; negative behind the truck
    path: float
    arc: float
    speed: float  # along the lane
    other_way: bool  # oncoming or crossing
    trail: float | None = None
    by_trail: bool = False  # the truck is on the way that the vehicle took, so `along` follows that way

    @property
    def offset(self) -> float | None:
        """The estimate to rely on, if any."""
        by_chance = self.other_way or (self.along > _SIGHT and self.trail is not None)
        if abs(self.path - self.arc) < _AGREEMENT and not by_chance:
            return self.arc
        if self.trail is not None or self.by_trail:
            return self.trail
        return min(self.path, self.arc, key=abs) if self.path * self.arc > 0 else None


def path_offset(forward: float, right: float, curvature: float) -> float:
    """Distance to the right of a circle that leaves the origin forward, in a form that holds when straight."""
    excess = 2 * right - curvature * (forward**2 + right**2)
    return excess / (1 + math.sqrt(max(1 - curvature * excess, 0.0)))


def place(pose: Pose, sample: Sample, has_moved: bool) -> Placement:
    """Where the truck's heading is not known yet, the other's stands in: only a pinned leader may use that."""
    east, north = offset(pose, sample)
    heading = sample.heading if pose.heading is None else pose.heading
    if heading is None:
        heading = math.atan2(east, north)
    forward, right = along_and_across(east, north, heading)
    path = path_offset(forward, right, pose.curvature)
    bend = 0.0 if sample.heading is None else turn(heading, sample.heading)
    if sample.heading is not None and abs(bend) < (SAME_WAY if has_moved else _PARKED_SAME_WAY):
        along, arc = along_and_across(east, north, heading + bend / 2)
        return Placement(along, path, arc, sample.speed, other_way=False)
    speed = sample.speed * math.cos(bend) if sample.speed > 0 else sample.speed
    other_way = sample.heading is not None and (has_moved or abs(sample.speed) >= _MOVING)
    return Placement(forward, path, path, speed, other_way)


def place_on_trail(pose: Pose, track: Track, sample: Sample, lane_width: float) -> Placement:
    """Round a corner the straight line shrinks and turns, though neither vehicle slows. The trail does not."""
    at = place(pose, sample, track.has_moved)
    foot = None if pose.heading is None else foot_of(pose, pose.heading, track)
    if foot is None or sample.heading is None:
        return at
    trail = -foot.right if foot.reached and foot.time >= track.lateral.changed_at else None
    if abs(foot.right) > (BEYOND if foot.reached else STRAYED) * lane_width:
        return Placement(at.along, at.path, at.arc, at.speed, at.other_way, trail)
    last_piece = along_and_across(*offset(track.trail[-1], sample), sample.heading)[0]
    cut = max(IN_LANE * lane_width, abs(foot.right)) * foot.turning  # the truck may take the inside line
    along = max(at.along, foot.length + last_piece - cut)
    return Placement(along, at.path, at.arc, sample.speed, at.other_way, trail, by_trail=True)


def is_away(track: Track, at: Placement, lane_width: float, alone: bool) -> bool:
    """Evidence that a vehicle has left the lane."""
    if at.along <= 0:
        return True
    return at.offset is not None and track.lateral.is_away(at.offset / lane_width, alone)


def is_in_the_way(
    pose: Pose, track: Track, at: Placement, farther: Track, farther_at: Placement, within: float
) -> bool:
    """It is `within` so many metres of a farther vehicle's trail, so following that one would hit it."""
    if pose.heading is None or at.other_way or not 0 < at.along < farther_at.along:
        return False
    foot = foot_of(track.latest, pose.heading, farther)
    if not (foot and foot.reached and abs(foot.right) <= within):
        return False
    # That piece of the trail must not be from a lane which the farther one has left since.
    if at.offset is not None and farther_at.offset is not None:
        return abs(at.offset - farther_at.offset) <= within
    truck = foot_of(pose, pose.heading, farther)
    return bool(truck and truck.reached and abs(truck.right) <= within)


def is_in_doubt(at: Placement, lane_width: float) -> bool:
    """It may be on its way out of the lane."""
    return at.other_way or max(abs(at.path), abs(at.arc)) > IN_LANE * lane_width


def is_undecided(at: Placement, lane_width: float) -> bool:
    """It has not entered the lane, but neither is it as far off as a neighbour."""
    return not at.other_way and abs(at.offset or 0.0) <= STRAYED * lane_width


def has_entered(pose: Pose, track: Track, at: Placement, lane_width: float, leader: Track | None) -> bool:
    inside = IN_LANE * lane_width
    nearest, farthest = sorted((abs(at.path), abs(at.arc)))
    if at.other_way and abs(track.latest.speed) >= _MOVING:
        return False
    if not track.has_moved:  # it leaves no trail to wait for, and its heading may be anything
        return nearest <= inside
    trail_is_elsewhere = abs(at.trail or 0.0) > inside
    if leader and leader is not track and abs(at.path) <= inside:
        beside = _offset_from_leaders_trail(pose, track, leader, inside)
        # A leader that swerves round a vehicle must not hide it, so that one's own trail has to agree.
        if beside is not None and (beside <= inside or (trail_is_elsewhere and not track.lateral.belongs)):
            return beside <= inside
    second = abs(at.path) if at.trail is None else min(abs(at.path), abs(at.trail))
    if track.lateral.belongs and max(abs(at.arc), second) <= STRAYED * lane_width:
        return True
    if farthest <= inside:
        # With no leader nothing is reported, which means braking: there is time to wait for the trail.
        return leader is not None or not trail_is_elsewhere
    if abs(at.path - at.arc) < _AGREEMENT or (at.path * at.arc > 0 and nearest > STRAYED * lane_width):
        return False
    if at.trail is not None:
        return not trail_is_elsewhere
    return abs(at.arc) <= inside and pose.speed - at.speed > _CLOSING


def _offset_from_leaders_trail(pose: Pose, track: Track, leader: Track, inside: float) -> float | None:
    """None unless the truck is on that trail and the vehicle is beside or on it."""
    if pose.heading is None or math.hypot(*offset(pose, track.latest)) > math.hypot(
        *offset(pose, leader.latest)
    ):
        return None
    truck, vehicle = (foot_of(point, pose.heading, leader) for point in (pose, track.latest))
    if truck and truck.reached and abs(truck.right) <= inside and vehicle and vehicle.reached:
        return abs(vehicle.right)
    return None
