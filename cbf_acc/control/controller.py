"""The controller as its users see it: an observation in, a command out."""

import math
from dataclasses import dataclass

from cbf_acc.caveats import DROPOUT, KNOWN_LIMITS, caveats_in_words
from cbf_acc.config import Config
from cbf_acc.config.control import LARGEST_BOOST
from cbf_acc.control import assumptions
from cbf_acc.control.state import FIRST_FAULT, REASONS, Inputs, Loop, make_loop
from cbf_acc.control.step import FASTEST, control_step

GUARD_OFF = "off"
INSIDE = "inside the claim"
TOO_CLOSE = "outside the claim: too close to stop in the worst case, recovering"
IN_GRACE = "outside the claim: the leader gives no echo, and radar.grace_time puts off full braking"
NO_INPUT = "outside the claim: no leader or no speed yet"
HOT_BRAKES = "outside the claim: the brakes are hot"  # the bridge tells the driver of this itself
NOT_DRIVING = "outside the claim: the driver is in control"

LONGEST_INTERVAL = 1.2  # [s] no standard lets a sender be slower, and a longer one would put off `stale_lead`


@dataclass(slots=True)
class Observation:
    """What is known at `time`, in SI units and on one steady clock.

    `gap` (bumper to bumper), `lead_speed` and `lead_accel` describe the instant `lead_stamp`,
    and repeat until a newer report arrives.
    """

    time: float
    speed: float
    gap: float
    lead_speed: float
    lead_accel: float
    lead_stamp: float
    speed_stamp: float | None = None  # when `speed` was measured; None is `time`
    lead_id: int = 0  # changes when another vehicle becomes the leader
    brake_limit: float = math.inf  # [m/s^2] the hardest braking that the brake system accepts
    applied: bool = True  # the commands reach the truck
    accelerator: bool = False  # the driver is pressing it
    ground_speed: float = math.nan  # from GNSS, where `speed` is from the wheels
    ground_speed_stamp: float = math.nan
    command_accel: float = math.nan  # what the truck is being told; NaN is the last command
    command_stamp: float = math.nan  # `time` of the newest command to have arrived; NaN if every one does
    boost: float = 0.0  # [m/s^2] that may be added to this step's command on its way to the engine
    lead_interval: float = 0.0  # [s] between the leader's reports, where that is longer than 0.1 s
    lead_caveats: int = 0  # bits of `cbf_acc.caveats`
    brakes_hot: bool = False  # the brake system warns of its temperature
    # What a tracker adds, as msg/LeadState.msg describes it. Zero means "not given".
    lead_gap_error: float = 0.0
    lead_speed_error: float = 0.0
    lead_usual_age: float = 0.0
    lead_sources: int = 0
    clear_range: float = 0.0
    lane_empty: bool = False
    next_gap: float = 0.0
    next_speed: float = 0.0
    # What the driver has chosen since the start.
    set_speed: float = 0.0  # [m/s] in place of `ccc.v_max`
    time_gap: float = 0.0  # [s] the shortest; it can only lengthen the gap


@dataclass(slots=True)
class Command:
    """The command and why. msg/SafeCommand.msg describes each field."""

    accel: float
    h: float  # under a fault: from the last good inputs, and 0 before any
    reason: str
    fault: bool
    nominal: float
    cbf_bound: float
    issf_bound: float
    guard_bound: float
    gap: float
    lead_speed: float
    guard_margin: float
    claim_holds: bool
    guard_status: str
    valid_for: float = 0.0
    finding: str = ""


class Controller:
    """The CCC, the barrier filter and the stop guard. A new one assumes earlier commands were zero."""

    def __init__(self, config: Config | None = None) -> None:
        self.config = config or Config()
        self._loop = make_loop(self.config)
        self._inputs = Inputs()

    def step(self, observation: Observation, nominal: float | None = None) -> Command:
        """Call once a control period. `nominal` is another planner's acceleration, in place of the CCC's."""
        loop, seen = self._loop, self._inputs
        _copy(observation, seen)
        in_dropout = observation.lead_caveats & DROPOUT != 0
        seen.in_grace = in_dropout and seen.time - seen.lead_stamp < self.config.radar.grace_time
        seen.own_nominal = nominal is None
        seen.nominal = 0.0 if nominal is None else nominal
        accel = control_step(loop, seen)
        claim_holds = (
            loop.inside and seen.applied and not (loop.watch.broken or loop.warned or seen.accelerator)
        )
        finding = "; ".join(_broken_assumptions(loop, seen)) if loop.watch.broken or loop.warned else ""
        return Command(
            accel,
            loop.h,
            REASONS[loop.reason],
            loop.reason >= FIRST_FAULT,
            loop.nominal,
            loop.cbf_bound,
            loop.issf_bound,
            loop.guard_bound,
            loop.lead.gap_now,
            loop.lead.speed_now,
            loop.margin,
            claim_holds,
            INSIDE if claim_holds else _why_no_claim(loop, seen, finding),
            loop.valid_for,
            finding,
        )


class CruiseController:
    """The CCC alone, on the leader as `Controller` would believe it."""

    def __init__(self, config: Config) -> None:
        self._loop = make_loop(config)
        self._loop.guarded = False
        self._inputs = Inputs()

    def step(self, observation: Observation) -> float:
        """The nominal acceleration, or NaN when the observation is bad or stale."""
        _copy(observation, self._inputs)
        control_step(self._loop, self._inputs)
        return self._loop.nominal if self._loop.reason < FIRST_FAULT else math.nan


def _copy(observation: Observation, seen: Inputs) -> None:
    seen.time = observation.time
    seen.speed = observation.speed
    seen.gap = observation.gap
    seen.lead_speed = observation.lead_speed
    seen.lead_accel = observation.lead_accel
    seen.lead_stamp = observation.lead_stamp
    seen.speed_stamp = observation.time if observation.speed_stamp is None else observation.speed_stamp
    seen.lead_id = observation.lead_id
    seen.brake_limit = observation.brake_limit
    seen.applied = observation.applied
    seen.accelerator = observation.accelerator
    seen.ground_speed = observation.ground_speed
    seen.ground_speed_stamp = observation.ground_speed_stamp
    seen.command_accel = observation.command_accel
    seen.command_stamp = observation.command_stamp
    seen.boost = min(observation.boost, LARGEST_BOOST) if observation.boost > 0.0 else 0.0
    seen.lead_interval = (
        min(observation.lead_interval, LONGEST_INTERVAL) if observation.lead_interval > 0.0 else 0.0
    )
    seen.lead_caveats = observation.lead_caveats & ~DROPOUT
    seen.brakes_hot = observation.brakes_hot
    seen.lead_gap_error = observation.lead_gap_error
    seen.lead_speed_error = observation.lead_speed_error
    seen.lead_usual_age = min(observation.lead_usual_age, LONGEST_INTERVAL)
    seen.lead_sources = observation.lead_sources
    seen.clear_range = observation.clear_range
    seen.lane_empty = observation.lane_empty
    seen.next_gap = observation.next_gap if observation.next_speed < FASTEST else 0.0
    seen.next_speed = observation.next_speed
    seen.set_speed = observation.set_speed if observation.set_speed < FASTEST else 0.0
    seen.time_gap = observation.time_gap
    if None in (
        seen.speed,
        seen.gap,
        seen.lead_speed,
        seen.lead_accel,
        seen.lead_stamp,
        seen.brake_limit,
        seen.ground_speed,
    ):
        for name in ("speed", "gap", "lead_speed", "lead_accel", "lead_stamp", "brake_limit", "ground_speed"):
            if getattr(seen, name) is None:  # "unavailable", as the decoders give it
                setattr(seen, name, math.nan)


def _why_no_claim(loop: Loop, seen: Inputs, finding: str) -> str:
    if not loop.guarded:
        return GUARD_OFF
    if finding:
        return f"outside the claim: {finding}"
    if seen.brakes_hot:
        return HOT_BRAKES
    if seen.lead_caveats:
        return f"outside the claim: {'; '.join(caveats_in_words(seen.lead_caveats))}"
    if not loop.lead.known or not loop.bounded:
        return NO_INPUT
    if not seen.applied or seen.accelerator:
        return NOT_DRIVING
    return IN_GRACE if seen.in_grace else TOO_CLOSE


def _broken_assumptions(loop: Loop, seen: Inputs) -> list[str]:
    guard = loop.guard
    brake, delay = f"brake_min {guard.brake:.2f}", f"delay_max {guard.delay_max:.2f}"
    findings = (
        (
            assumptions.LEADER_BRAKES_HARDER,
            "the leader brakes harder",
            f"lead_brake_max {guard.lead_brake:.2f}",
        ),
        (assumptions.BRAKES_CAPPED, "the brake system caps XBR lower", brake),
        (assumptions.BRAKES_FALL_SHORT, "the truck brakes less or later", f"{brake}, {delay}"),
        (assumptions.TRUCK_RUNS_AWAY, "the truck gains more speed", f"a bias of {guard.bias:.2f}"),
    )
    broken = [
        f"{words} than the envelope says (now taking {figures})"
        for bit, words, figures in findings
        if loop.watch.broken & bit
    ]
    if loop.watch.broken & assumptions.SPEEDS_DISAGREE:
        broken.append("the wheel speed and the GNSS speed disagree by more than the envelope says")
    return broken + caveats_in_words(seen.lead_caveats & ~KNOWN_LIMITS)
