"""The newest leader and truck messages, put together as an `Observation`."""

import math
from dataclasses import fields
from typing import Any

from cbf_acc import msg
from cbf_acc.control.controller import Observation

_FIELDS = tuple(field.name for field in fields(Observation))


class Observer:
    def __init__(self) -> None:
        nan = math.nan
        self.seen = Observation(nan, nan, nan, nan, nan, nan, speed_stamp=nan, applied=False)

    def on_lead(self, lead: Any) -> None:
        seen = self.seen
        seen.gap, seen.lead_speed, seen.lead_accel = lead.gap, lead.speed, lead.accel
        seen.lead_stamp, seen.lead_id = lead.time, lead.id

    def on_ego(self, ego: Any) -> None:
        seen = self.seen
        seen.speed, seen.speed_stamp, seen.brake_limit = ego.speed, ego.speed_stamp, ego.brake_limit
        seen.applied, seen.accelerator = ego.applied, ego.accelerator

    def at(self, now: float) -> Observation:
        self.seen.time = now
        return self.seen

    def describe(self, into: msg.Observation) -> None:
        for name in _FIELDS:
            setattr(into, name, getattr(self.seen, name))
