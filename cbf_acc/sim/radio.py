"""The simulated radio link: which reports are lost, and how late the rest arrive.

A report's fate depends on the seed and its number alone, so the offline loop, the ROS simulator
and compiled code all lose the same ones. A campaign compiles these functions too.
"""

import math
from dataclasses import dataclass, field

from cbf_acc.config import Config

LOST = -1.0
_WORD = 0xFFFFFFFF


@dataclass(slots=True)
class Radio:
    period: float
    latency_min: float
    latency_max: float
    loss: float
    burst: int
    blackout_start: float
    blackout_end: float
    seed: int
    sent: int = 0
    # Reports under way, oldest first, in a ring.
    size: int = 0
    head: int = 0
    waiting: int = 0
    arrivals: list[float] = field(default_factory=list)
    stamps: list[float] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)
    speeds: list[float] = field(default_factory=list)
    accels: list[float] = field(default_factory=list)


def make_radio(config: Config, shortest_period: float) -> Radio:
    sim = config.sim
    period = max(sim.report_period, shortest_period)
    size = math.ceil(sim.latency_max / period) + 2
    return Radio(
        period=period,
        latency_min=sim.latency_min,
        latency_max=sim.latency_max,
        loss=sim.loss,
        burst=sim.burst,
        blackout_start=sim.blackout_start,
        blackout_end=sim.blackout_start + sim.blackout_length,
        seed=sim.seed,
        size=size,
        arrivals=[0.0] * size,
        stamps=[0.0] * size,
        gaps=[0.0] * size,
        speeds=[0.0] * size,
        accels=[0.0] * size,
    )


def uniform(seed: int, index: int) -> float:
    """The `index`th number in [0, 1) of a seed's stream. No product leaves 63 bits."""
    word = (seed * 0x2C1B3C6D + 0x5BD1E995) & _WORD
    word = ((word ^ (word >> 15)) + (index & _WORD) * 0x297A2D39) & _WORD
    word = ((word ^ (word >> 16)) * 0x45D9F3B) & _WORD
    word = ((word ^ (word >> 16)) * 0x45D9F3B) & _WORD
    return (word ^ (word >> 16)) / (_WORD + 1.0)


def latency_of(radio: Radio, number: int, time: float) -> float:
    """How long the report of this number, sent at `time`, is under way; or LOST."""
    if radio.blackout_start <= time < radio.blackout_end:
        return LOST
    if uniform(radio.seed, 2 * (number // radio.burst)) < radio.loss:
        return LOST
    return radio.latency_min + (radio.latency_max - radio.latency_min) * uniform(radio.seed, 2 * number + 1)


def send(radio: Radio, time: float, gap: float, speed: float, accel: float) -> None:
    latency = latency_of(radio, radio.sent, time)
    radio.sent += 1
    if latency != LOST:
        slot = radio.head + radio.waiting
        if slot >= radio.size:
            slot -= radio.size
        radio.arrivals[slot], radio.stamps[slot] = time + latency, time
        radio.gaps[slot], radio.speeds[slot], radio.accels[slot] = gap, speed, accel
        radio.waiting += 1


def receive(radio: Radio, time: float) -> int:
    """The slot of the newest report to have arrived since the last call, or -1."""
    newest = -1
    while radio.waiting > 0 and radio.arrivals[radio.head] <= time:
        newest = radio.head
        radio.head = radio.head + 1 if radio.head + 1 < radio.size else 0
        radio.waiting -= 1
    return newest
