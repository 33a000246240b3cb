"""What one control step is given, and all that the controller keeps between steps."""

import math
from dataclasses import dataclass

from cbf_acc.config import Config
from cbf_acc.config.control import CccSettings, ControlSettings, EnvelopeSettings, FilterSettings, GuardSettings
from cbf_acc.control.guard import Guard, make_guard
from cbf_acc.control.lead import Lead
from cbf_acc.control.manners import Manners
from cbf_acc.control.watch import Watch

REASONS = (
    "nominal",
    "cbf",
    "issf",
    "limit",
    "guard",
    "guard_stop",
    "guard_recovery",
    "guard_hold",
    "invalid_time",
    "invalid_speed",
    "stale_speed",
    "rolling_back",
    "invalid_lead",
    "stale_lead",
    "invalid_nominal",
)
NOMINAL, CBF, ISSF, LIMIT, GUARD, GUARD_STOP, GUARD_RECOVERY, GUARD_HOLD = range(8)
INVALID_TIME, INVALID_SPEED, STALE_SPEED, ROLLING_BACK, INVALID_LEAD, STALE_LEAD, INVALID_NOMINAL = range(8, 15)
FIRST_FAULT = INVALID_TIME

HOLD_ZONE = 5.0  # [m] beyond the range policy's standstill gap


@dataclass(slots=True)
class Inputs:
    """`Observation` with nothing left optional, and the planner's wish."""

    time: float = 0.0
    speed: float = 0.0
    gap: float = 0.0
    lead_speed: float = 0.0
    lead_accel: float = 0.0
    lead_stamp: float = 0.0
    speed_stamp: float = 0.0
    lead_id: int = 0
    brake_limit: float = math.inf
    applied: bool = True
    accelerator: bool = False
    own_nominal: bool = True  # use the CCC, and not `nominal`
    nominal: float = 0.0


@dataclass(slots=True)
class Loop:
    """All that the controller knows, and what it last decided."""

    control: ControlSettings
    ccc: CccSettings
    barrier: FilterSettings
    envelope: EnvelopeSettings
    guard_settings: GuardSettings
    barrier_mode: int  # NOMINAL, CBF or ISSF
    guarded: bool
    easing_time: float  # [s] 0 without the guard
    lead: Lead
    guard: Guard
    watch: Watch
    manners: Manners
    time: float = -math.inf
    # The last valid sample of the speed, and the best guess for now.
    sample: float = 0.0
    sample_stamp: float = -math.inf
    sample_slope: float = 0.0
    speed: float = 0.0
    bounded: bool = False  # the guard has had a speed
    inside: bool = False  # the guard's test has been passed with room to spare, behind this leader
    driving: bool = False
    eased: float = 0.0  # [m] added to the gap that the published laws see
    accel: float = 0.0
    reason: int = NOMINAL
    nominal: float = 0.0
    h: float = 0.0
    cbf_bound: float = math.inf
    issf_bound: float = math.inf
    guard_bound: float = math.inf
    margin: float = math.inf


def make_loop(config: Config) -> Loop:
    age = config.guard.report_age
    return Loop(
        control=config.control,
        ccc=config.ccc,
        barrier=config.filter,
        envelope=config.envelope,
        guard_settings=config.guard,
        barrier_mode={"none": NOMINAL, "cbf": CBF, "issf": ISSF}[config.filter.mode],
        guarded=config.filter.guard,
        easing_time=config.guard.easing_time if config.filter.guard else 0.0,
        lead=Lead(accel_max=config.filter.lead_accel_max),
        guard=make_guard(config),
        watch=Watch(),
        manners=Manners(allowance=age, wanted_allowance=age, hold_within=config.ccc.D_st + HOLD_ZONE),
    )
