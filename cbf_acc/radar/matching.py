"""Which broadcasting vehicle is which of the radar's objects."""

import math
from dataclasses import dataclass

from cbf_acc.config.control import lead_patience
from cbf_acc.radar.own import OwnMotion
from cbf_acc.radar.target import UNSEEN_ACCEL, Target
from cbf_acc.reports import Sender

_ALONG_GATE, _ASIDE_GATE = 3.0, 1.5  # [m] beyond three standard deviations of the sender's position
_SPEED_GATE = 0.8  # [m/s]
_TIME_TO_BE_SURE = 2.0  # [s] for which one object, and no other, must fit every message
_OFFSET_MEMORY = 0.5  # [s]
_LIKE_ALONG, _LIKE_SPEED = 25.0, 2.5  # [m] and [m/s]: a wrong length or a bad fix explains this much
_SILENCE = 0.5  # [s] after which a sender of 10 Hz is not counted on
_FORGOTTEN = 3.0  # [s]
_MOST_SENDERS = 64


@dataclass(slots=True)
class Match:
    sender: Sender  # its newest message
    target: Target | None = None
    since: float = math.inf  # when that target began to be the only one that fits
    offset: float = 0.0  # [m] the radar's gap less the radio's
    likeness_at: float = -math.inf  # when the radar last saw anything like it

    def is_heard(self, time: float) -> bool:
        return time - self.sender.time <= lead_patience(_SILENCE, self.sender.interval)


def is_level_with(sender: Sender, gap: float) -> bool:
    return abs(gap - sender.gap) < _ALONG_GATE + 3.0 * sender.accuracy


class Matches:
    def __init__(self) -> None:
        self.by_id: dict[int, Match] = {}

    def hear(self, sender: Sender) -> Match:
        """Keep the message, and the match as it was."""
        match = self.by_id.pop(sender.id, None) or Match(sender, likeness_at=sender.time)
        match.sender = sender
        for id, other in list(self.by_id.items()):
            if sender.time - other.sender.time < _FORGOTTEN and len(self.by_id) < _MOST_SENDERS:
                break
            del self.by_id[id]
        self.by_id[sender.id] = match
        return match

    def weigh(self, match: Match, targets: list[Target], own: OwnMotion) -> None:
        """Put the match to the test of its newest message."""
        sender = match.sender
        slack, fitting = 3.0 * sender.accuracy, []
        for target in targets:
            if abs(target.x - sender.gap) > _LIKE_ALONG + slack:
                continue
            offset = target.gap_at(sender.time, own) - sender.gap
            faster = abs(target.seen_speed - sender.speed)
            if faster < _LIKE_SPEED:
                match.likeness_at = max(match.likeness_at, target.seen_at)
            if (
                target.confirmed
                and abs(offset) < _ALONG_GATE + slack
                and abs(target.left - sender.left) < _ASIDE_GATE + slack
                and faster < _SPEED_GATE + UNSEEN_ACCEL * abs(sender.time - target.seen_at)
            ):
                fitting.append((target, offset))
        if len(fitting) != 1:
            match.target, match.since = None, math.inf
        elif fitting[0][0] is match.target:
            match.offset += (
                (fitting[0][1] - match.offset) * sender.interval / (_OFFSET_MEMORY + sender.interval)
            )
        else:
            (match.target, match.offset), match.since = fitting[0], sender.time

    def sure_of(self, target: Target, time: float) -> Match | None:
        """The one sender that has long fitted this object and nothing else, if it is still heard.

        The receiver must also take it for the leader, by its own evidence.
        """
        claims = [match for match in self.by_id.values() if match.target is target and match.is_heard(time)]
        if (
            len(claims) == 1
            and claims[0].sender.leads
            and min(claims[0].sender.time, target.seen_at) - claims[0].since >= _TIME_TO_BE_SURE
        ):
            return claims[0]
        return None
