from dataclasses import replace

import numpy as np
import pytest

from cbf_acc import CbfAccError, Config
from cbf_acc.logs.recording import Recording, read_bag, write_bag
from cbf_acc.sim.comfort import comfort_of
from cbf_acc.sim.criteria import judge
from cbf_acc.sim.loop import simulate, unavoidable_impact
from cbf_acc.sim.moves import scripted
from cbf_acc.sim.scenario import Leg, Scenario
from cbf_acc.sim.scenario_file import ScenarioFile, load_scenario
from cbf_acc.sim.trace import Trace

# From 20 m/s it stops in 10 m of dead time and 40 m of braking.
SIMPLE = Config.load(overrides={"sim.lag": 0, "sim.brake": 5, "sim.radio": "perfect", "truck.drag": 0})


def standing_car(gap, at=0.0):
    legs = [Leg(0.0, 500.0, scripted("free", 20.0, [], 1.0))] if at else []
    return Scenario("test", (*legs, Leg(at, gap, scripted("parked", 0.0, [], 1.0))), at + 8.0, 20.0)


@pytest.mark.parametrize("at", [0.0, 3.0])
def test_what_cannot_be_avoided_follows_from_the_stopping_distance(at):
    assert unavoidable_impact(SIMPLE, standing_car(50.5, at), at + 1) is None
    assert unavoidable_impact(SIMPLE, standing_car(40.0, at), at + 1) == pytest.approx(10.0, abs=0.2)


def test_an_unavoidable_contact_passes_only_if_the_truck_braked():
    case = ScenarioFile(SIMPLE, standing_car(40.0, 3.0), {"gap_at_least": 1.0})
    summary, verdict = case.run()
    assert (summary.contact, verdict.outcome) == (True, "unavoidable")
    unfiltered = SIMPLE.updated({"filter.mode": "none", "filter.guard": False})
    coasting = ScenarioFile(unfiltered, replace(case.scenario, nominal=0.0)).run()[1]
    assert (coasting.unavoidable, coasting.outcome) == (True, "FAIL")


def test_an_avoidable_contact_is_not_excused():
    verdict = load_scenario("runaway_planner", [], {"filter.mode": "none", "filter.guard": False}).run()[1]
    assert (verdict.unavoidable, verdict.outcome) == (False, "FAIL")


def test_a_silent_radio_excuses_nothing():
    config = SIMPLE.updated({"sim.blackout_start": 2.99, "sim.blackout_length": 99})
    summary, verdict = ScenarioFile(config, standing_car(55.0, 3.0)).run()
    assert (summary.contact, verdict.unavoidable) == (True, False)


def made_up(seconds=8.0):
    time = np.arange(0.0, seconds + 0.01, 0.02)
    truth = {
        "time": time + 100,
        "elapsed": time,
        "gap": 4 + abs(time - 5),
        "speed": 20 - 2 * time,
        "accel": np.full_like(time, -2.0),
        "lead_speed": np.maximum(time - 3.001, 0),
    }
    return {"truth": truth, "command": {"observation.time": time + 100, "accel": abs(time - 2) - 1.39}}


@pytest.mark.parametrize(
    ("figure", "value"),
    {
        "gap": 4,
        "speed": 20,
        "braking": 2,
        "end_gap": 7,
        "end_speed": 4,
        "start_delay": 0.4,
        "comfort": 2 / 3.5,
    }.items(),
)
def test_each_criterion_can_pass_and_fail(figure, value):
    def passes(end, limit):
        return judge(SIMPLE, standing_car(9), {f"{figure}_at_{end}": limit}, made_up()).passed

    assert (passes("least", value - 0.01), passes("most", value - 0.01)) == (True, False)
    assert (passes("least", value + 0.01), passes("most", value + 0.01)) == (False, True)


def test_a_run_cut_short_or_without_truth_does_not_pass():
    assert "FAIL  the run ended at 6.0 of 8 s" in judge(SIMPLE, standing_car(9), {}, made_up(6.0)).lines()
    with pytest.raises(CbfAccError, match="no `truth`"):
        judge(SIMPLE, standing_car(9), {}, {})


@pytest.mark.parametrize(("speed", "exceeded"), [(30.0, ["braking", "jerk"]), (12.5, ["jerk"])])
def test_comfort_limits_tighten_with_speed(speed, exceeded):
    time = np.arange(0, 6, 0.01)
    accel = np.where((time >= 2) & (time < 4), -4.0, 0.0)
    comfort = comfort_of(time, speed - 4 * np.clip(time - 2, 0, 2), accel)
    assert (comfort.braking.value, comfort.jerk.value) == pytest.approx((4, 4))
    assert comfort.exceeded == exceeded


def test_a_bag_is_judged_as_its_trace_is(tmp_path):
    case, trace = load_scenario("op_move_off"), Trace()
    simulate(case.config, case.scenario, trace)
    write_bag(tmp_path / "bag", Recording(case.config, trace.topics()))
    assert case.judge(read_bag(tmp_path / "bag").topics) == case.judge(trace.topics())
