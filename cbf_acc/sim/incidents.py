"""The leaders of real rear-end crashes and near-crashes, as scenarios. The tables hold no follower."""

from pathlib import Path

from cbf_acc.config import Config
from cbf_acc.logs.leaders import load_incidents
from cbf_acc.logs.profile import LeaderProfile
from cbf_acc.sim.moves import scripted
from cbf_acc.sim.scenario import Leg, Scenario, start_gap
from cbf_acc.sim.scenario_file import ScenarioFile

SLOWEST_APPROACH = 50 / 3.6  # [m/s] many leaders stand still, and a truck at rest would test nothing
APPROACH_TIME = 4.0  # [s]
AFTERMATH = 15.0  # [s] at the leader's last speed


def incident_scenarios(config: Config, table: str | Path) -> list[ScenarioFile]:
    return [_incident(config, profile) for profile in load_incidents(table)]


def _incident(config: Config, profile: LeaderProfile) -> ScenarioFile:
    lead_speed = float(profile.speeds[0])
    speed = max(lead_speed, SLOWEST_APPROACH)
    config = config.updated({"ccc.v_max": speed})  # or the truck would be changing speed for its own reasons
    gap = start_gap(config, scripted("cruise", speed, [], 0.0))
    leg = Leg(0.0, gap + APPROACH_TIME * (speed - lead_speed), profile)
    scenario = Scenario(profile.name, (leg,), profile.duration + AFTERMATH, speed)
    return ScenarioFile(config, scenario, description="; ".join(profile.notes))
