"""A vehicle's offset from the truck's lane over time: has it changed lane, or does its track only stray?

Real tracks of vehicles that keep one lane stray by a whole lane, so no offset alone tells. But they stray
slowly or have strayed before, and they come back. Offsets here are in lane widths, positive to the right.
"""

import math
from collections import deque
from operator import itemgetter

IN_LANE = 0.5
STRAYED = 0.75  # no neighbour is usually nearer than this
BEYOND = 1.75  # no track strays farther
_NEXT_LANE = 0.85
_BRISK = 6.0  # [s] in which a lane change covers `_NEXT_LANE`
_RETURN = 1.0  # [s] nearer than a neighbour, after which it was no lane change
_HABIT = 40.0  # [s] over which a track's habits are averaged
_STEADY = 0.05  # the scatter of a good track, which `_NEXT_LANE` allows for
_SCATTERS = 3.0
_OFFSET = itemgetter(1)


class Lateral:
    def __init__(self) -> None:
        self._usual: float | None = None
        self._scatter = 0.0  # the mean distance from `_usual`
        self._recent: deque[tuple[float, float, float]] = deque()  # time, offset, `_scatter` until then
        self._samples = 0
        self._changed_lane = False
        self._outside_at = -math.inf
        self.changed_at = -math.inf  # its trail from before then shows the lane that it left

    def note(self, time: float, offset: float) -> None:
        recent = self._recent
        self._samples += 1
        weight = min(max(1 / self._samples, (time - recent[-1][0]) / _HABIT if recent else 1.0), 1.0)
        self._usual = (self._usual or 0.0) * (1 - weight) + offset * weight
        self._scatter += (abs(offset - self._usual) - self._scatter) * weight
        recent.append((time, offset, self._scatter))
        while time - recent[0][0] > _BRISK:
            recent.popleft()
        # The scatter is that of before the move, which would otherwise excuse itself.
        far = _next_lane(recent[0][2])
        self._outside_at = time if abs(offset) > STRAYED else self._outside_at
        if abs(offset) <= IN_LANE or time - self._outside_at > _RETURN:
            self._changed_lane = False
        elif abs(offset) > far and not self._changed_lane:
            moved = offset - min(map(_OFFSET, recent)) if offset > 0 else max(map(_OFFSET, recent)) - offset
            self._changed_lane = moved > far
            self.changed_at = time if self._changed_lane else self.changed_at

    @property
    def belongs(self) -> bool:
        """Its usual place is nearer to this lane than a neighbour's is, and it has not just moved over."""
        return self._usual is not None and abs(self._usual) <= STRAYED and not self._changed_lane

    def is_away(self, offset: float, alone: bool) -> bool:
        """Giving up a vehicle that is `alone` stops the truck, so its track's scatter speaks for it."""
        if self._changed_lane or not (alone or self.belongs):
            return abs(offset) > _NEXT_LANE
        return abs(offset) > (BEYOND if self.belongs else min(_next_lane(self._scatter), BEYOND))


def _next_lane(scatter: float) -> float:
    """The offset that shows a track with this scatter to be in the next lane."""
    return _NEXT_LANE + _SCATTERS * max(scatter - _STEADY, 0.0)
