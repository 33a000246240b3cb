"""All that the radar sees: which echo belongs to which object, and when an object is forgotten."""

import math
from bisect import insort
from collections.abc import Iterable

from cbf_acc.radar.own import OwnMotion
from cbf_acc.radar.scans import Track
from cbf_acc.radar.target import DEPTH, ONE_BODY, Echo, Target

ESTABLISHED = 1.0  # [s] of echoes, after which an object is no ghost
_TENTATIVE_COAST, _YOUNG_COAST, _STANDING_COAST = 0.22, 0.4, 0.8  # [s]
_OVERHEAD_RANGE = 25.0  # [m] a bridge or a sign has left the beam by here
_PASSED = -2.0  # [m]
_MOST_ECHOES = 128
_FARTHEST = 500.0  # [m]
_ROADSIDE, _ROADSIDE_ANGLE = 8.0, 0.1  # [m] and [rad] off the path, beyond which nothing matters
_ONCOMING, _ONCOMING_SHARE = 3.0, 0.2  # [m/s] and share of the truck's speed, which slipping wheels may hide
_TWIN_ASIDE = 1.0  # [m]


def echoes_of(tracks: Iterable[Track], own: OwnMotion) -> list[Echo]:
    """Those that can matter, the nearest first."""
    echoes, slowest = [], -_ONCOMING - _ONCOMING_SHARE * own.speed
    for _, x, y, vx, vy in tracks:
        forward = vx + own.speed - own.yaw_rate * y
        near_the_path = _PASSED < x < _FARTHEST and abs(own.path_offset(x, y)) < _ROADSIDE + _ROADSIDE_ANGLE * x
        if near_the_path and forward > slowest:
            echoes.append(Echo(x, y, forward, vy + own.yaw_rate * x))
    if len(echoes) > _MOST_ECHOES:
        echoes = sorted(echoes, key=lambda echo: abs(own.path_offset(echo.x, echo.y)))[:_MOST_ECHOES]
    return sorted(echoes)


class Scene:
    """The radar's own ids are not used: they are reused, and a vehicle's nearest echo keeps changing its."""

    def __init__(self, coast_time: float) -> None:
        self._coast_time = coast_time
        self.targets: list[Target] = []  # the oldest first
        self._made = 0

    def update(self, echoes: list[Echo], own: OwnMotion, span: float, kept: Target | None) -> None:
        """`kept` is not forgotten, however long it has been unseen."""
        self.targets = [t for t in self.targets if t.x > _PASSED and (t is kept or self._lives(t, own.time))]
        for target in self.targets:
            target.predict(own, span)
        shares: dict[Target, list[Echo]] = {}
        for echo in echoes:
            shares.setdefault(self._owner(echo, own), []).append(echo)
        for target, share in list(shares.items()):
            for stray in target.strays_among(share) if len(share) > 1 else ():
                share.remove(stray)
                insort(shares.setdefault(self._owner(stray, own, but=target), []), stray)
        for target, share in shares.items():
            target.correct(share, own)
        self._merge_twins()
        if kept and kept in self.targets and kept.seen_at < own.time:
            self._find_again(kept)

    def _find_again(self, lost: Target) -> None:
        """A vehicle that braked hard while it was unseen comes back as a new object."""
        for target in self.targets:
            if target.confirmed and not is_established(target) and lost.could_be(target):
                target.id, target.born, target.has_moved, target.in_lane = (
                    lost.id,
                    lost.born,
                    lost.has_moved,
                    True,
                )
                self.targets.remove(lost)
                return

    def _lives(self, target: Target, time: float) -> bool:
        if not target.confirmed:
            coast = _TENTATIVE_COAST
        elif not is_established(target):
            coast = _YOUNG_COAST
        else:
            coast = self._coast_time if is_surely_real(target) else min(_STANDING_COAST, self._coast_time)
        return time - target.seen_at <= coast

    def _owner(self, echo: Echo, own: OwnMotion, but: Target | None = None) -> Target:
        """A confirmed object has the first call, so that a stray echo cannot grow into its rival."""
        best, least = None, math.inf
        nearest, farthest = echo.x - DEPTH, echo.x + DEPTH
        for target in self.targets:
            if not nearest < target.x < farthest or target is but:
                continue
            misfit = target.misfit(echo, own.time)
            if misfit < 1.0 and (rank := misfit + (not target.confirmed)) < least:
                best, least = target, rank
        if best is None:
            self._made += 1
            sideways = own.curvature * echo.x * echo.forward
            best = Target(
                self._made % 2**31, own.time, echo.x, echo.y, echo.forward, sideways, seen_at=own.time
            )
            self.targets.append(best)
        return best

    def _merge_twins(self) -> None:
        """Of two objects on one vehicle the older stays, and is given the nearer's echoes from then on."""
        ordered = sorted(self.targets, key=lambda target: target.x)
        for place, nearer in enumerate(ordered):
            for farther in ordered[place + 1 :]:
                if farther.x - nearer.x > DEPTH:
                    break
                if abs(farther.y - nearer.y) < _TWIN_ASIDE and abs(farther.forward - nearer.forward) < ONE_BODY:
                    self.targets.remove(max(nearer, farther, key=lambda t: (not t.in_lane, t.born)))
                    return


def is_established(target: Target) -> bool:
    return target.seen_at - target.born >= ESTABLISHED


def is_surely_real(target: Target) -> bool:
    return is_established(target) and (target.has_moved or target.seen_gap < _OVERHEAD_RANGE)
