"""Interventions, faults and changes of who drives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbf_acc.logs.recording import Recording
from cbf_acc.studies.timeline import episodes

MEANINGS = {
    "cbf": "the CBF bound was below the nominal command",
    "issf": "the ISSf bound was below the nominal command",
    "limit": "the nominal command exceeded control.accel_max",
    "guard": "the stop guard kept its margin in hand",
    "guard_stop": "the stop guard's test failed: full braking",
    "guard_recovery": "too close for the guard's claim: falling back",
    "guard_hold": "holding the truck behind a standing leader",
    "invalid_time": "the clock stepped back or was no number",
    "invalid_speed": "the truck's speed was missing or impossible",
    "stale_speed": "the truck's speed was older than control.speed_timeout",
    "rolling_back": "the truck rolled backwards",
    "invalid_lead": "the leader's report was missing or impossible",
    "stale_lead": "the leader's report was older than control.lead_timeout",
    "invalid_nominal": "the planner's command was missing or stale",
}


@dataclass(frozen=True)
class Event:
    start: float
    duration: float | None
    kind: str  # intervention, fault, claim or engagement
    reason: str
    detail: str


def events_of(recording: Recording, origin: float) -> list[Event]:
    events = [*_of_commands(recording, origin), *_of_engagement(recording, origin)]
    return sorted(events, key=lambda event: event.start)


def _of_commands(recording: Recording, origin: float) -> Iterator[Event]:
    command, period = recording["command"], recording.config.control.period
    times, applied = command["observation.time"] - origin, command["observation.applied"]
    counted = applied | ~applied.any()
    for reason in sorted(set(command["reason"][counted]) - {"nominal"}):
        for rows in episodes(times, counted & (command["reason"] == reason)):
            fault = bool(command["fault"][rows].any())
            detail = [MEANINGS.get(reason, ""), f"lowest command {command['accel'][rows].min():.2f} m/s²"]
            if not fault:
                detail.append(
                    f"up to {np.max(command['nominal'][rows] - command['accel'][rows]):.2f} below nominal"
                )
            start, end = times[rows[[0, -1]]].tolist()
            kind = "fault" if fault else "intervention"
            yield Event(start, end - start + period, kind, reason, "; ".join(filter(None, detail)))
    lapsed = np.array([status.startswith("outside") for status in command["guard_status"]])
    for rows in episodes(times, counted & lapsed):
        start, end = times[rows[[0, -1]]].tolist()
        # A finding's figures change from step to step; its last wording stands for all.
        findings = {status.partition(" (")[0]: status for status in command["guard_status"][rows]}
        yield Event(start, end - start + period, "claim", "lapsed", " / ".join(findings.values()))


def _of_engagement(recording: Recording, origin: float) -> Iterator[Event]:
    if "engagement" not in recording:
        return
    columns = (recording["engagement"][name] for name in ("time", "state", "reason", "takeover_request"))
    for time, state, reason, takeover in zip(*columns, strict=True):
        detail = f"{reason}; the driver was asked to take over" if takeover else reason
        yield Event(float(time) - origin, None, "fault" if state == "fault" else "engagement", state, detail)
