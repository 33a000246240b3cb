"""Random trucks, leaders and radio faults inside the envelope. Corners come up more often than by chance."""

import math
from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from cbf_acc.config import Config
from cbf_acc.config.control import (
    USUAL_INTERVAL,
    assured_braking,
    ground_speed_error,
    largest_bias,
    lead_speed_error,
    wheel_speed_error,
)
from cbf_acc.config.schema import Value
from cbf_acc.sim.ecus import SCHEDULE
from cbf_acc.sim.variations import NEVER, Variations

Cases = NDArray[np.void]
Numbers = NDArray[np.float64]

BLOCK = 1000  # cases drawn together; changing it changes every campaign
KINDS = ("brake", "surge", "approach", "parked", "stop_and_go")
BRAKE, SURGE, APPROACH, PARKED, STOP_AND_GO = range(len(KINDS))
MOVES = 5
SHORTEST_RUN, FIRST_ONSET, LAST_ONSET = 30.0, 1.0, 18.0  # [s] the onset is the leader's last braking
LONGEST_LATENCY = 0.3  # [s] unless a longer one is configured
SLOWEST_SENDER = 1.0  # [s] between reports
LONGEST_STALL = 0.5  # [s]

# The envelope's bias stands for all that was not commanded, so drag and grade must add nothing to it.
FIXED_SETTINGS: dict[str, Value] = {"truck.drag": 0.0, "truck.grade": 0.0, "sim.grade": 0.0, "sim.power": 1e4}
_TRUCK = ("delay", "lag", "gain", "bias", "brake")
_RADIO = ("report_period", "latency_min", "latency_max", "loss", "blackout_start", "blackout_length")
SIM_FIELDS = (*_TRUCK, *_RADIO, "burst", "seed")  # each is the `sim` setting of that name
_ROAD = ("speed", "lead_speed", "spare_gap", "gap_offset", "speed_offset", "lead_speed_offset")
CASE = np.dtype(
    [(name, "f8") for name in (*_TRUCK, *_RADIO, *_ROAD)]
    + [("burst", "i8"), ("seed", "i8"), ("kind", "i8"), ("moves", "f8", (MOVES, 3)), ("full_throttle", "?")]
    + [("variations", [(field.name, "f8") for field in fields(Variations)])]
)


def run_duration(config: Config) -> float:
    """Long enough for the weakest truck to stop after the last onset."""
    envelope = config.envelope
    braking = min(assured_braking(envelope, config.control), envelope.lead_brake_max)
    stop = config.ccc.v_max / max(braking - largest_bias(envelope, config.control), 0.1 * braking)
    return max(SHORTEST_RUN, math.ceil(LAST_ONSET + envelope.delay_max + 3 * envelope.lag_max + stop + 3.0))


def draw_block(config: Config, seed: int, block: int) -> Cases:
    """Cases `block * BLOCK` and on. They depend on nothing but the arguments."""
    dice, cases = _Dice(seed, block), np.zeros(BLOCK, CASE)
    onset = dice.between(FIRST_ONSET, LAST_ONSET)
    usual, tick = config.sim.report_period, config.control.period
    slow = np.maximum(dice.cornered(2 * USUAL_INTERVAL, SLOWEST_SENDER), usual)
    cases["report_period"] = np.where(dice.chance(0.15), slow, usual)
    # The worst moment to brake is just after a report has left.
    period = np.maximum(cases["report_period"], tick)
    onset = np.where(dice.chance(0.5), np.floor(onset / period) * period + tick, onset)
    _draw_truck(cases, dice, config)
    _draw_variations(cases["variations"], dice, config, onset)
    _draw_leader(cases, dice, config, onset)
    _draw_radio(cases, dice, config, onset)
    _draw_wheel_period(cases["variations"], dice, config)
    return cases


class _Dice:
    def __init__(self, seed: int, block: int) -> None:
        self._generator = np.random.default_rng([seed, block])

    def between(self, low: float, high: float) -> Numbers:
        return low + (high - low) * self._generator.random(BLOCK)

    def chance(self, probability: float) -> NDArray[np.bool_]:
        return self.between(0.0, 1.0) < probability

    def whole(self, count: int) -> NDArray[np.int64]:
        return self.between(0, count).astype(np.int64)

    def cornered(self, low: float, high: float) -> Numbers:
        """A third at each end, a third between."""
        return np.clip(self.between(2 * low - high, 2 * high - low), low, high)


def _draw_truck(cases: Cases, dice: _Dice, config: Config) -> None:
    envelope = config.envelope
    gap_error, lead_error = envelope.gap_error, lead_speed_error(envelope)
    bias = largest_bias(envelope, config.control)
    gnss_error, wheel_error = ground_speed_error(envelope), wheel_speed_error(envelope)
    ranges = {  # from the kindest to the harshest
        "delay": (envelope.delay_min, envelope.delay_max),
        "lag": (envelope.lag_min, envelope.lag_max),
        "gain": (envelope.gain_max, envelope.gain_min),
        "bias": (-bias, bias),
        "brake": (1.3 * envelope.brake_min, envelope.brake_min),
        "gap_offset": (-gap_error, gap_error),
        "speed_offset": (gnss_error, -gnss_error),
        "lead_speed_offset": (-lead_error, lead_error),
    }
    varied = {name: ranges[name] for name in _TRUCK} | {
        "wheel_offset": (wheel_error, -wheel_error),
        "wheel_scale": (envelope.wheel_scale_error, -envelope.wheel_scale_error),
        "wheel_slip": (0.0, envelope.wheel_slip_max / envelope.brake_min),
        "wheel_blind_speed": (0.0, envelope.wheel_blind_speed),
    }
    all_harshest, variations = dice.chance(0.1), cases["variations"]
    for columns, table in ((cases, ranges), (variations, varied)):
        for name, ends in table.items():
            columns[name] = np.where(all_harshest, ends[1], dice.cornered(min(ends), max(ends)))
    variations["wheel_offset"] -= cases["speed_offset"]  # the wheels' reading has both
    variations["wheel_slip_max"] = envelope.wheel_slip_max
    cases["full_throttle"] = dice.chance(0.25)


def _draw_variations(variations: Cases, dice: _Dice, config: Config, onset: Numbers) -> None:
    """When the GNSS speed is lost, the controller stalls and the truck changes: often as the leader brakes."""
    variations["gnss_until"] = np.where(dice.chance(0.4), dice.cornered(0.0, 1.0) * onset, NEVER)
    variations["stall_length"] = dice.cornered(config.control.period, LONGEST_STALL)
    for event, share, shortest in (("stall", 0.3, 2 * LONGEST_STALL), ("change", 0.5, 0.3)):
        interval = variations[f"{event}_interval"] = dice.cornered(shortest, SHORTEST_RUN / 3)
        start = (onset + dice.cornered(0.0, 1.0)) % interval
        variations[f"{event}_start"] = np.where(dice.chance(share), start, NEVER)


def _draw_wheel_period(variations: Cases, dice: _Dice, config: Config) -> None:
    """As on a truck's bus, or anything from a reading at each step to the fewest that count as fresh."""
    usual, longest = SCHEDULE["EBC2"][0], config.control.speed_timeout
    unusual = dice.cornered(config.control.period, longest)
    variations["wheel_period"] = np.where(dice.chance(0.3), unusual, min(usual, longest))


def _draw_leader(cases: Cases, dice: _Dice, config: Config, onset: Numbers) -> None:
    top, hardest, quickest = config.ccc.v_max, config.envelope.lead_brake_max, config.filter.lead_accel_max
    kind = cases["kind"] = dice.whole(len(KINDS))
    speed = cases["speed"] = np.clip(dice.between(-0.05 * top, 1.2 * top), 0.0, top)
    other = np.where(kind == APPROACH, dice.between(0.0, top), speed)
    lead_speed = cases["lead_speed"] = np.where(kind == PARKED, 0.0, other)
    cases["spare_gap"] = np.maximum(dice.between(-0.5, 1.0), 0.0) * (10.0 + 2.0 * speed)

    at, to, rate = (cases["moves"][:, :, column] for column in range(3))
    restless = kind == STOP_AND_GO
    for move in range(MOVES - 1):
        going = move % 2 == 1
        at[:, move] = onset * (move + dice.between(0.1, 1.0)) / MOVES
        to[:, move] = dice.between(0.2 * top, top) if going else dice.cornered(0.0, 0.5) * lead_speed
        # Whether a later move is up or down depends on how far the one before it got.
        limit = min(quickest, hardest) if move else hardest
        rate[:, move] = np.where(restless, dice.cornered(0.2 * limit, limit), 0.0)  # at rate 0, no move
    surging = kind == SURGE
    at[surging] = np.maximum(onset - dice.between(0.3, 6.0), 0.5 * onset)[surging, np.newaxis]
    to[surging, -2], rate[surging, -2] = top, dice.cornered(0.2 * quickest, quickest)[surging]
    at[:, -1], to[:, -1] = onset, 0.0
    rate[:, -1] = np.where(kind == PARKED, 0.0, np.minimum(dice.between(0.3, 1.7), 1.0) * hardest)


def _draw_radio(cases: Cases, dice: _Dice, config: Config, onset: Numbers) -> None:
    sim = config.sim
    slow, lossy, silent = dice.chance(0.2), dice.chance(0.4), dice.chance(0.25)
    latest = dice.cornered(sim.latency_max, max(sim.latency_max, LONGEST_LATENCY))
    cases["latency_min"], cases["latency_max"] = sim.latency_min, np.where(slow, latest, sim.latency_max)
    cases["loss"] = np.where(lossy, dice.cornered(0.0, 0.5), sim.loss)
    cases["burst"] = np.where(lossy & dice.chance(0.5), 2 + dice.whole(9), sim.burst)
    cases["blackout_start"] = np.where(silent, np.maximum(onset - dice.cornered(0.0, 1.0), 0.0), 0.0)
    length = np.where(dice.chance(0.25), run_duration(config), dice.between(0.2, 3.0))
    cases["blackout_length"] = np.where(silent, length, 0.0)
    cases["seed"] = dice.whole(2**31)
