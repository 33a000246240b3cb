"""Findings need evidence, are bounded, and end."""

import math
import re
from itertools import pairwise

import pytest
from road import Case, drive, first_alarm, steady, stops_at

from cbf_acc import Config
from cbf_acc.caveats import POOR_ACCURACY
from cbf_acc.control.claim.guard import make_guard
from cbf_acc.control.claim.speed_bounds import make_readings, read_ground, read_wheels, speed_interval

DEFAULT = Config.load(overrides={"ccc.v_max": 30})
CLOSEST = Config.load("closest", {"filter.mode": "none", "ccc.v_max": 30})
BOTH = pytest.mark.parametrize("config", [DEFAULT, CLOSEST], ids=["default", "closest"])


def findings(result):
    return {command.finding.partition(" (")[0] for command in result.commands} - {""}


def figure(command, name):
    return float(re.search(rf"{name} ([\d.]+\d)", command.finding)[1])


def stops_and_goes(*onsets, braking=10.0, speed=20.0):
    def accel(time, present):
        return -braking if any(0 < time - onset < 5 for onset in onsets) else 2.0 * (present < speed)

    return accel


@BOTH
@pytest.mark.parametrize("gnss", [None, 0.0])
@pytest.mark.parametrize("glitch", [-3.0, -1.0, 1.0, 3.0])
def test_one_wrong_wheel_speed_is_no_finding(config, gnss, glitch):
    def wheels(time, speed, accel):
        return speed + glitch * (4.99 < time < 5.09)

    for every in (1, 20):
        case = Case(20, 56, steady, seconds=8, wheels=wheels, gnss_error=gnss, speed_every=every)
        assert not findings(drive(config, case))


@BOTH
@pytest.mark.parametrize("glitch", [(0, -4, 0), (0, 0, -16), (0, 1, 0)])
def test_one_wrong_report_is_no_finding(config, glitch):
    def report(time, *said):
        return [value + extra * (abs(time - 3) < 0.01) for value, extra in zip(said, glitch, strict=True)]

    assert not findings(drive(config, Case(20, 56, steady, seconds=5, report=report)))


@BOTH
@pytest.mark.parametrize("new_id", [True, False])
def test_a_slower_vehicle_beyond_a_cut_out_is_no_braking(config, new_id):
    def told(time, seen):
        seen.lead_id = int(new_id and seen.lead_stamp > 4.99)

    result = drive(config, Case(19, 52, steady, seconds=12, jump=(5.0, 90.0, 14.0), told=told, gnss_error=0.0))
    assert not findings(result)
    assert min(result.obeyed) > -2.0


@pytest.mark.parametrize("says_so", [True, False])
def test_a_leader_that_brakes_harder_is_planned_for_until_it_has_gone(says_so):
    config = DEFAULT.updated({"envelope.lead_brake_max": 6.0})
    report = None if says_so else lambda time, gap, speed, accel: (gap, speed, 0.0)

    def told(time, seen):
        seen.lead_id = int(seen.lead_stamp > 14.99)

    result = drive(config, Case(16, 40, stops_at(3, 9.0), report=report, told=told, jump=(15.0, 60.0, 0.0)))
    when, status = first_alarm(result)
    assert when < (3.2 if says_so else 3.4)
    assert "the leader brakes harder" in status
    assert figure(result.after(14)[0], "lead_brake_max") == pytest.approx(9.0, abs=0.3)
    assert result.smallest_gap > 1.0
    assert all(command.claim_holds for command in result.after(15.2))


@pytest.mark.parametrize(("config", "gnss"), [(DEFAULT, 0.0), (CLOSEST, None)])
@pytest.mark.parametrize("truck", [{"brake": 3.0}, {"brake": 0.0}, {"delay": 1.2}, {"gain": 0.4}], ids=str)
def test_a_truck_outside_the_envelope_is_reported_and_braked_fully_within_its_first_stop(config, gnss, truck):
    result = drive(config, Case(16, 40, stops_at(3), gnss_error=gnss, **truck))
    when, status = first_alarm(result)
    assert "brakes less or later" in status
    assert 3.6 < when < 5.5
    assert result.after(when)[0].accel == -8.0


def test_weak_brakes_show_to_the_wheels_alone_too():
    result = drive(DEFAULT, Case(20, 60, stops_at(3), brake=2.5))
    assert "brakes less or later" in first_alarm(result)[1]


@pytest.mark.parametrize(("config", "gnss"), [(DEFAULT, 0.0), (CLOSEST, None)])
def test_weak_brakes_once_seen_are_planned_for(config, gnss):
    def leader(first):
        return lambda t, v: -10 if first < t < first + 2.5 or t > 60 else 2.0 * (v < 20)

    warned = drive(config, Case(20, 62, leader(2), seconds=72, brake=3.3, gnss_error=gnss))
    unwarned = drive(config, Case(20, 62, leader(99), seconds=72, brake=3.3, gnss_error=gnss))
    assert warned.smallest_gap > 1.0
    assert unwarned.smallest_gap <= 0.0


def test_findings_do_not_compound():
    """Brakes that give half of what is asked, through ten stops."""
    leader = stops_and_goes(*range(5, 300, 30), braking=3.0, speed=14.0)
    result = drive(DEFAULT, Case(14, 40, leader, seconds=300, gain=0.5, gnss_error=0.0))
    taken = [figure(command, "brake_min") for command in result.commands if "brakes less" in command.finding]
    assert 2.4 <= min(taken) < 4.0
    assert max(result.gaps) < 110


def test_brakes_are_cleared_by_hard_braking_and_not_by_time():
    case = Case(
        20, 56, stops_and_goes(3, 80), seconds=95, gnss_error=0.0, brake=lambda t: 4.0 if t < 20 else 7.0
    )
    case.jump = (80.0, 45.0, 20.0)  # or the room kept for weak brakes would spare them the test
    result = drive(DEFAULT, case)
    assert "brakes less or later" in result.after(79)[0].finding
    assert result.commands[-1].claim_holds


@pytest.mark.parametrize("gnss", [None, 0.0])
def test_a_steep_downhill_is_reported_while_it_lasts_and_ridden_calmly(gnss):
    def bias(time):
        return 0.8 * min(max(min(time - 5, 60 - time) / 8, 0.0), 1.0)

    result = drive(DEFAULT, Case(20, 56, steady, seconds=85, bias=bias, gnss_error=gnss))
    assert findings(result) == {"the truck gains more speed than the envelope says"}
    assert all(0.8 <= figure(command, "a bias of") <= 1.3 for command in result.after(25)[:1000])
    assert sum(a.claim_holds != b.claim_holds for a, b in pairwise(result.commands)) == 2
    assert result.commands[-1].claim_holds
    assert min(result.obeyed) > -3.5


@pytest.mark.parametrize("wrong", [{"wheels": lambda t, v, a: v * (0.9 if 5 < t < 15 else 1.0)}, {}])
def test_wheels_and_gnss_that_disagree_withdraw_the_claim_and_the_higher_counts(wrong):
    gnss = 0.0 if wrong else lambda t: -2.0 * (5 < t < 15)
    result = drive(DEFAULT, Case(20, 52, stops_at(12), seconds=25, gnss_error=gnss, brake=6.0, **wrong))
    when, status = first_alarm(result)
    assert (when, "disagree" in status) == (pytest.approx(6.1, abs=0.15), True)
    assert result.smallest_gap > 1.0
    assert result.commands[-1].claim_holds


@pytest.mark.parametrize("sign", [1, -1])
def test_speeds_whose_errors_are_at_opposite_limits_still_agree(sign):
    readings, guard, error = make_readings(CLOSEST), make_guard(CLOSEST), sign * CLOSEST.envelope.speed_error
    for speed in (0.01 * step for step in range(10, 2000)):
        read_wheels(readings, speed + error, 0.0)
        read_ground(readings, speed - error, 0.0)
        assert speed_interval(readings, guard, 0.0) == (pytest.approx(speed), pytest.approx(speed), True)


@pytest.mark.parametrize(("gain", "cap"), [(1.0, 2.5), (0.85, 6.0)])
def test_a_capped_brake_system_is_reported_and_planned_for(gain, cap):
    case = Case(16, 100, stops_at(40), seconds=55, gain=gain, brake=gain * cap, brake_limit=cap, bias=0.2)
    result = drive(DEFAULT, case)
    assert "caps XBR" in result.commands[0].guard_status
    assert result.smallest_gap > 1.0


def test_a_cap_that_is_lifted_is_forgotten():
    result = drive(DEFAULT, Case(16, 100, steady, seconds=9, brake_limit=lambda t: 3.0 if t < 2 else math.inf))
    assert [result.after(time)[0].claim_holds for time in (1, 6, 8)] == [False, False, True]


@pytest.mark.parametrize(
    ("name", "value", "words"), [("lead_caveats", POOR_ACCURACY, "accuracy"), ("brakes_hot", True, "hot")]
)
def test_a_warning_from_the_radio_or_the_brakes_withdraws_the_claim_and_says_why(name, value, words):
    def told(time, seen):
        setattr(seen, name, value * (2 < time < 4))

    result = drive(DEFAULT, Case(16, 50, steady, seconds=5, told=told))
    assert [result.after(time)[0].claim_holds for time in (1, 3, 4.5)] == [True, False, True]
    assert words in result.after(3)[0].guard_status


def test_speeding_up_out_of_the_wheels_blind_range_on_the_steepest_slope_is_no_finding():
    def wheels(time, speed, accel):
        return 1.02 * speed + 0.25 if speed >= 1.2 else 0.0

    for speed in (0.2, 0.5, 0.8, 1.1):
        case = Case(
            speed, 200, steady, seconds=4, wheels=wheels, bias=0.445, gain=1.1, nominal=0.0, speed_every=4
        )
        assert not findings(drive(DEFAULT, case))
