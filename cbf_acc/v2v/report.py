"""What the receiver says: the leader's state, and its own health."""

import math
from dataclasses import dataclass

from cbf_acc import caveats
from cbf_acc.config.control import EnvelopeSettings, lead_speed_error
from cbf_acc.reports import LeadReport, Sender
from cbf_acc.v2v.geometry import distance, offset, turn
from cbf_acc.v2v.lane import Placement
from cbf_acc.v2v.own import Pose
from cbf_acc.v2v.track import Sample, Track

_ALIGNED = math.radians(10)


@dataclass(frozen=True)
class Health:
    ok: bool
    reason: str
    received: int  # datagrams
    dropped: dict[str, int]  # by cause
    senders: int  # vehicles being tracked, the truck aside
    leader_id: int | None
    leader_age: float | None  # [s]
    own_age: float | None  # [s]
    clock_steps: int
    caveats: int = 0  # of the newest report
    own_ok: bool = True  # the radio is heard and the truck's own position is sound


def make_report(
    pose: Pose, track: Track, sample: Sample, at: Placement, envelope: EnvelopeSettings
) -> LeadReport:
    """Whatever inaccuracy the envelope's `gap_error` does not cover is taken off the gap, and said."""
    uncovered = max(math.hypot(pose.accuracy, track.accuracy) - envelope.gap_error, 0.0)
    gap = _gap(pose, track, sample, at) - uncovered
    doubts = _doubts(pose, track, sample, envelope) | caveats.POOR_ACCURACY * (uncovered > 0)
    return LeadReport(sample.time, gap, at.speed, sample.accel, track.label, track.interval, doubts)


def make_sender(
    time: float, pose: Pose, track: Track, at: Placement, envelope: EnvelopeSettings, leads: bool
) -> Sender:
    """For the tracker, which allows for the inaccuracy itself."""
    sample = track.latest
    motion = _gap(pose, track, sample, at), -at.arc, at.speed, sample.accel
    accuracy, doubts = math.hypot(pose.accuracy, track.accuracy), _doubts(pose, track, sample, envelope)
    return Sender(time, track.label, *motion, accuracy, track.interval, doubts, leads)


def _gap(pose: Pose, track: Track, sample: Sample, at: Placement) -> float:
    chord = math.hypot(*offset(pose, sample))
    along = distance(pose, sample) * at.along / chord if chord else 0.0
    return along - pose.to_front - track.to_rear - pose.doubt


def _doubts(pose: Pose, track: Track, sample: Sample, envelope: EnvelopeSettings) -> int:
    doubts = pose.caveats | track.position_caveats
    doubts |= caveats.POOR_SPEED * (track.speed_accuracy > lead_speed_error(envelope))
    doubts |= caveats.POSSIBLE_TRAILER * track.may_tow
    return doubts | caveats.UNSURE_HEADING * _is_way_unsure(pose, track, sample)


def _is_way_unsure(pose: Pose, track: Track, sample: Sample) -> bool:
    """A heading stated at rest counts only if the vehicle that lies that way faces that way too."""
    if sample.heading is None:
        return track.has_moved or not pose.has_moved  # it may be oncoming
    return (
        not pose.has_moved and pose.heading is not None and abs(turn(pose.heading, sample.heading)) > _ALIGNED
    )
