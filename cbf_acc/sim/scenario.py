"""What happens on the road: who is ahead, when, and how the run starts."""

from dataclasses import dataclass

from cbf_acc.config import Config
from cbf_acc.control.steady import steady_gap
from cbf_acc.logs.profile import LeaderProfile

PAPER_START_GAP = 27.4  # [m]


@dataclass(frozen=True)
class Leg:
    """From `start` on, the vehicle ahead is `gap` metres away and drives `profile` from its beginning."""

    start: float
    gap: float
    profile: LeaderProfile


@dataclass(frozen=True)
class Scenario:
    """The truck, the road and the radio are in the settings."""

    name: str
    legs: tuple[Leg, ...]
    duration: float  # [s] a leader keeps its last speed once its profile has ended
    start_speed: float  # [m/s] the truck's
    nominal: float | None = None  # [m/s^2] a planner's constant wish, in place of the CCC's
    # Constant errors of what the controller is told.
    gap_offset: float = 0.0
    speed_offset: float = 0.0
    lead_speed_offset: float = 0.0


def follow(config: Config, profile: LeaderProfile, duration: float | None = None) -> Scenario:
    """One leader, with the truck starting at its speed."""
    leg = Leg(0.0, start_gap(config, profile), profile)
    return Scenario(profile.name, (leg,), duration or profile.duration, float(profile.speeds[0]))


def start_gap(config: Config, profile: LeaderProfile) -> float:
    if config.sim.start_gap:
        return config.sim.start_gap
    if profile.name == "hard_brake" and not config.filter.guard:
        return PAPER_START_GAP
    return steady_gap(config, float(profile.speeds[0]), config.sim.report_period + config.sim.latency_max)
