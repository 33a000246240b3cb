"""What one control step is given, and all that the controller keeps between steps."""

import math
from dataclasses import dataclass

from cbf_acc.config import Config
from cbf_acc.config.control import (
    CccSettings,
    ControlSettings,
    EnvelopeSettings,
    FilterSettings,
    GuardSettings,
    lead_speed_error,
    response_time,
)
from cbf_acc.control.assumptions import Mark, Watch
from cbf_acc.control.claim.guard import Guard, make_guard
from cbf_acc.control.claim.speed_bounds import Readings, make_readings
from cbf_acc.control.lead import Lead
from cbf_acc.control.ride.estimates import Motion
from cbf_acc.control.ride.hold import Hold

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
    ground_speed: float = math.nan
    ground_speed_stamp: float = math.nan
    command_accel: float = math.nan
    command_stamp: float = math.nan
    boost: float = 0.0
    lead_interval: float = 0.0
    lead_caveats: int = 0
    in_grace: bool = False  # a radar's dropout, in which the claim is given up rather than brake fully
    brakes_hot: bool = False
    lead_gap_error: float = 0.0
    lead_speed_error: float = 0.0
    lead_usual_age: float = 0.0
    lead_sources: int = 0
    clear_range: float = 0.0
    lane_empty: bool = False
    next_gap: float = 0.0
    next_speed: float = 0.0
    set_speed: float = 0.0
    time_gap: float = 0.0
    own_nominal: bool = True  # use the CCC, and not `nominal`
    nominal: float = 0.0


@dataclass(slots=True)
class Ride:
    """What the files in ride/ keep."""

    usual_age: float  # [s] that this leader's reports reach without losses
    room: float  # [s] of silence beyond that, for which room is kept
    learned_room: float
    wanted_room: float
    clean_time: float = 0.0  # [s] since a report was last overdue
    spare: float = 0.0  # [m] the margin that will be left after that silence
    feared_speed: float = 0.0  # [m/s] by which the guard's bound exceeded the best guess
    smooth_bound: float = math.inf
    recovering: bool = False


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
    published: bool  # the laws are the paper's to the digit: no easing, no gentle approach, no estimates
    lead: Lead
    motion: Motion
    guard: Guard
    readings: Readings
    watch: Watch
    ride: Ride
    hold: Hold
    time: float = -math.inf
    warned: bool = False  # of a broken assumption, by a report's caveat or by the brakes
    bounded: bool = False  # the guard has had a speed
    inside: bool = False  # the guard's test has been passed with room to spare, behind this leader
    # [m] by which the leader's line, and the end of the clear range, lie beyond the guard's line.
    lead_beyond: float = 0.0
    clear_beyond: float = math.inf
    driving: bool = False
    eased: float = 0.0  # [m] added to the gap that the published laws see
    firm_until: float = -math.inf  # they ask for no more than firm braking
    accel: float = 0.0
    reason: int = NOMINAL
    published_reason: int = NOMINAL
    nominal: float = 0.0
    h: float = 0.0
    cbf_bound: float = math.inf
    issf_bound: float = math.inf
    guard_bound: float = math.inf
    margin: float = math.inf
    valid_for: float = 0.0
    issued: float = 0.0  # the last command that the guard took note of
    issued_at: float = -math.inf
    issued_unapplied: bool = False  # the driver was in control then
    tested_driving: bool = False  # the last test was of our own command, and not of the driver's


def make_loop(config: Config) -> Loop:
    envelope, room = config.envelope, config.guard.ride_through
    return Loop(
        control=config.control,
        ccc=config.ccc,
        barrier=config.filter,
        envelope=envelope,
        guard_settings=config.guard,
        barrier_mode={"none": NOMINAL, "cbf": CBF, "issf": ISSF}[config.filter.mode],
        guarded=config.filter.guard,
        published=not config.filter.guard,
        lead=Lead(config.filter.lead_accel_max, envelope.gap_error, lead_speed_error(envelope)),
        motion=Motion(response_time(envelope)),
        guard=make_guard(config),
        readings=make_readings(config),
        watch=Watch(make_guard(config), Mark(), Mark()),
        ride=Ride(config.guard.report_age, room, room, room),
        hold=Hold(config.ccc.D_st),
    )
