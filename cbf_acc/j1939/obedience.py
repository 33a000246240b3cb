"""Whether engine and brakes do at all what they are asked.

It looks only for a request that is ignored outright. A response that is merely weak or late is the guard's
business, and latches nothing.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean, median
from typing import NamedTuple

from cbf_acc.config import Config
from cbf_acc.config.control import wheel_speed_error
from cbf_acc.j1939.feedback import Feedback

SHORTEST_MEMORY = 1.15  # [s] twelve samples at 10 Hz
LONGEST_DROPOUT = 0.35  # [s] between samples
SLOPE_SPAN = 0.55  # [s] six samples
LATEST = 3  # samples of the torque that must agree
ROLLING = 0.25  # [m/s] beyond the error of the speed

DENIED_SHORTFALL = 0.2  # [m/s^2] it makes a demand real, when EBC5 says that none is being executed
REAL_BRAKING = 0.9  # [m/s^2] that must be due, for the speed alone to tell
LEAST_SHARE, MOST_COASTING = 0.5, 1.2  # of that braking, and [m/s^2]: under both, the brakes are not on

# Shares of the reference torque, beyond the engine's friction.
REAL_TORQUE, IDLING_TORQUE = 0.12, 0.05
SURPLUS, FOREIGN_SURPLUS = 0.15, 0.04  # the second while EEC1 names another controller
MOST_GAIN = 1.25
IDLE_GOVERNOR = 85.0  # [rad/s] under it the engine adds torque so as not to stall
LIMITER_MODES = range(4, 10)  # of EEC1: speed governors, traction control, gearbox, ABS and torque limits


@dataclass(slots=True)
class _Requests:
    """The range of the requests between two samples."""

    mildest: float = -math.inf  # [m/s^2]
    hardest: float = math.inf
    braking: bool = True  # all the while
    least_torque: float = math.inf  # [N m]
    most_torque: float = 0.0

    def add(self, accel: float, braking: bool, torque: float) -> None:
        self.braking &= braking
        if accel > self.mildest:
            self.mildest = accel
        if accel < self.hardest:
            self.hardest = accel
        if torque < self.least_torque:
            self.least_torque = torque
        if torque > self.most_torque:
            self.most_torque = torque


class _Sample(NamedTuple):
    time: float
    speed: float
    asked: _Requests
    due: float  # [m/s^2] of the slowest and weakest truck in the envelope
    denied: bool  # EBC5 says that no XBR is being executed
    torque: float  # [N m] NaN while gearbox or idle governor have the engine
    limited: bool  # EEC1 gives a reason for too little torque


class Obedience:
    def __init__(self, config: Config, feedback: Feedback) -> None:
        self._can, self._envelope, self._feedback = config.can, config.envelope, feedback
        envelope, self._friction = config.envelope, config.truck.engine_friction
        self._memory = max(envelope.delay_max + 2 * envelope.lag_max - 0.05, SHORTEST_MEMORY)
        self._slowest = wheel_speed_error(envelope) + ROLLING
        self._samples: deque[_Sample] = deque()
        self.restart()

    def restart(self) -> None:
        self._samples.clear()
        self._asked, self._unbraked_before = _Requests(), False

    def observe(self, accel: float, braking: bool, torque: float, now: float) -> str:
        """Call it with each request. It says what is being ignored, or nothing."""
        samples, stamp, ignored = self._samples, self._feedback.speed_stamp, ""
        if samples and not 0.0 <= stamp - samples[-1].time <= LONGEST_DROPOUT:
            self.restart()
        if not samples or stamp > samples[-1].time:
            self._sample(stamp, accel, now)
            self._asked, ignored = _Requests(), self._judge(stamp, now)
        self._asked.add(accel, braking, torque)
        return ignored

    def _sample(self, stamp: float, accel: float, now: float) -> None:
        feedback, can, samples = self._feedback, self._can, self._samples
        # What came before our first request is not known.
        asked = self._asked if samples else _Requests(max(accel, 0.0), accel, False, 0.0, math.inf)
        controller = feedback.value("EEC1", "controlling_address", now)
        ours = feedback.gearbox.ratio(now) > 0 and not feedback.gearbox.is_shifting(now)
        samples.append(
            _Sample(
                stamp,
                feedback.speed(now),
                asked,
                self._due(stamp, asked, now),
                feedback.executes_xbr(now) is False and not can.waive_ebc5,
                feedback.engine_torque(now) if ours else math.nan,
                controller in (can.address, can.transmission_address, can.brake_address)
                or feedback.value("EEC1", "torque_mode", now) in LIMITER_MODES,
            )
        )
        while stamp - samples[0].time > self._memory + SLOPE_SPAN:
            samples.popleft()

    def _due(self, stamp: float, asked: _Requests, now: float) -> float:
        envelope, samples = self._envelope, self._samples
        if not samples:
            return asked.mildest
        in_flight = (one.asked.mildest for one in samples if stamp - one.time < envelope.delay_max - 1e-3)
        target = max(asked.mildest, *in_flight, -self._feedback.brake_limit(now))
        target = max(target * min(envelope.gain_min, 1.0), -envelope.brake_min) if target < 0.0 else target
        left = math.exp((samples[-1].time - stamp) / envelope.lag_max) if envelope.lag_max else 0.0
        return target + max(samples[-1].due - target, 0.0) * left

    def _judge(self, stamp: float, now: float) -> str:
        recent = [one for one in self._samples if stamp - one.time < self._memory]
        if len(recent) == len(self._samples):
            return ""
        return self._judge_brakes(recent) or self._judge_engine(recent, now)

    def _judge_brakes(self, recent: list[_Sample]) -> str:
        window = [one for one in recent if recent[-1].time - one.time < SLOPE_SPAN]
        unbraked_before, self._unbraked_before = self._unbraked_before, False
        if len(window) < 4 or not all(one.asked.braking and one.speed > self._slowest for one in window):
            return ""
        # The median of all slopes, which one bad sample cannot move far.
        seen = median((b.speed - a.speed) / (b.time - a.time) for a, b in combinations(window, 2))
        due, demand = fmean(one.due for one in window), max(one.asked.mildest for one in recent)
        if all(one.denied and one.asked.braking for one in recent) and seen > max(
            demand + DENIED_SHORTFALL, due
        ):
            return "the brakes ignore our XBR: EBC5 says that they execute none"
        least = max(LEAST_SHARE * due, -MOST_COASTING)
        self._unbraked_before = due < -REAL_BRAKING and seen - self._spin_up() > least
        if self._unbraked_before and unbraked_before:
            return "the brakes ignore our XBR: the truck does not slow"
        return ""

    def _spin_up(self) -> float:
        """[m/s^2] that wheels may seem to gain, as easing brakes let them slip less."""
        envelope, hardest, eased = self._envelope, 0.0, 0.0
        for one in self._samples:
            eased = max(eased, min(one.asked.mildest, 0.0) - hardest)
            hardest = max(min(hardest, one.asked.hardest), -envelope.brake_min)
        return envelope.wheel_slip_max * eased / envelope.brake_min * self._samples[-1].speed / SLOPE_SPAN

    def _judge_engine(self, recent: list[_Sample], now: float) -> str:
        if any(math.isnan(one.torque) for one in recent):
            return ""
        feedback, reference = self._feedback, self._feedback.reference_torque(now)
        given = [one.torque - self._friction for one in recent[-LATEST:]]
        controller = feedback.value("EEC1", "controlling_address", now)
        foreign = controller != self._can.address and not math.isnan(controller)
        whose = f" (EEC1 says that 0x{int(controller):02X} controls it)" if foreign else ""
        most = MOST_GAIN * max(one.asked.most_torque for one in recent)
        if min(given) > most + (FOREIGN_SURPLUS if foreign else SURPLUS) * reference:
            idling = feedback.value("EEC1", "engine_speed", now) < IDLE_GOVERNOR
            return "" if idling else f"the engine ignores our TSC1: it gives more torque than asked{whose}"
        real = min(one.asked.least_torque for one in recent) - self._friction > REAL_TORQUE * reference
        if real and max(given) < IDLING_TORQUE * reference and not any(one.limited for one in recent):
            return f"the engine ignores our TSC1: it gives no torque{whose}"
        return ""
