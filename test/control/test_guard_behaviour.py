"""What the guard does besides keeping its claim: it watches, recovers, rides smoothly and holds."""

import random

import pytest
from road import Case, drive, steady, stops_at

from cbf_acc import Config, Controller, Observation
from cbf_acc.control.steady import physical_limit, steady_gap

MODES = [Config.load(overrides={"filter.mode": mode, "ccc.v_max": 30}) for mode in ("none", "issf")]
GUARD = MODES[0]


def first_alarm(result):
    return next(
        (t, c.guard_status) for t, c in zip(result.times, result.commands, strict=True) if not c.claim_holds
    )


@pytest.mark.parametrize(
    ("truck", "words", "within"),
    [({"brake": 3.0}, "brakes less or later", 1.8), ({"delay": 1.1}, "brakes less or later", 1.2)],
)
def test_a_truck_outside_the_envelope_is_reported_within_its_first_stop(truck, words, within):
    when, status = first_alarm(drive(GUARD, Case(16, 40, stops_at(3), **truck)))
    assert words in status
    assert 3.6 < when < 3 + within


def test_an_unknown_downhill_is_reported():
    assert "gains more speed" in first_alarm(drive(GUARD, Case(16, 40, steady, seconds=3, bias=0.7)))[1]


def test_weak_brakes_once_seen_are_planned_for():
    def leader(first_braking):
        return lambda t, v: -first_braking if 2 < t < 4.5 else -10 if t > 50 else 2.0 * (v < 20)

    warned = drive(GUARD, Case(20, 62, leader(10), seconds=62, brake=3.5))
    unwarned = drive(GUARD, Case(20, 70, leader(0), seconds=62, brake=3.5))
    assert warned.smallest_gap > 1.0
    assert unwarned.smallest_gap <= 0.0


@pytest.mark.parametrize("says_so", [True, False])
def test_a_leader_that_brakes_harder_is_reported_at_once(says_so):
    config = GUARD.updated({"envelope.lead_brake_max": 6.0})
    report = None if says_so else lambda time, gap, speed, accel: (gap, speed, 0.0)
    result = drive(config, Case(16, 40, stops_at(3, 9.0), report=report))
    when, status = first_alarm(result)
    assert when < 3.2
    assert "the leader brakes harder" in status
    assert result.smallest_gap > 1.0


def test_a_capped_brake_system_is_reported_and_planned_for():
    result = drive(GUARD, Case(16, 90, stops_at(40), seconds=55, brake=2.5, brake_limit=2.5))
    assert first_alarm(result)[0] == 0.0
    assert "caps XBR" in result.commands[0].guard_status
    assert result.smallest_gap > 1.0


@pytest.mark.parametrize("config", MODES)
def test_a_cut_in_that_is_not_closing_is_met_firmly_but_not_hard(config):
    result = drive(config, Case(20, 44, steady, seconds=30, jump=(3.0, 10.0, 20.0)))
    assert "too close" in first_alarm(result)[1]
    assert -3.5 < min(command.accel for command in result.commands) < -2.0
    assert min(result.speeds) > 16.0
    assert all(command.claim_holds for command in result.after(16))


@pytest.mark.parametrize("config", MODES)
@pytest.mark.parametrize(
    ("gap", "lead_speed", "leader"), [(21.0, 10.0, steady), (22.0, 20.0, stops_at(3.0, 6.0))]
)
def test_a_cut_in_that_is_closing_dangerously_gets_all_the_brakes(config, gap, lead_speed, leader):
    result = drive(config, Case(20, 44, leader, jump=(3.0, gap, lead_speed)))
    assert result.after(3.1)[0].accel == -8.0
    assert result.smallest_gap > 1.0


@pytest.mark.parametrize("config", MODES)
def test_a_handover_too_close_is_said_and_met_without_hard_braking(config):
    controller = Controller(config)
    for step in range(20):
        command = controller.step(Observation(0.02 * step, 20, 12, 20, 0, 0.02 * step, applied=step >= 10))
    assert (command.reason, command.claim_holds) == ("guard_recovery", False)
    assert -3.5 < command.accel < -1.5


@pytest.mark.parametrize("truck", ["bobtail", "loaded"])
@pytest.mark.parametrize("speed", [10.0, 25.0])
def test_it_settles_near_the_physical_limit_without_hunting(truck, speed):
    config = Config.load(truck, {"filter.mode": "none", "ccc.v_max": 30})
    floor = max(physical_limit(config, speed), 5 + speed / 0.8)
    result = drive(config, Case(speed, floor + 15, steady, seconds=80, delay=0.55, latency=0.09))
    assert result.gaps[-1] == pytest.approx(steady_gap(config, speed), abs=0.1)
    assert floor - 0.01 <= result.gaps[-1] < 1.07 * floor
    assert max(abs(command.accel) for command in result.after(70)) < 0.02


def test_ordinary_losses_and_noise_never_cause_a_jolt():
    rng = random.Random(0)
    case = Case(20, 48, steady, seconds=90, lost=lambda t: rng.random() < 0.05)
    case.errors = lambda t: (rng.uniform(-0.3, 0.3), rng.uniform(-0.05, 0.05), rng.uniform(-0.05, 0.05))
    assert min(command.accel for command in drive(GUARD, case).commands) > -0.5


@pytest.mark.parametrize("config", MODES)
@pytest.mark.parametrize("bias", [-0.2, 0.2])
def test_it_closes_up_behind_a_parked_leader_holds_and_pulls_away(config, bias):
    rng = random.Random(0)
    case = Case(10, 70, lambda t, v: 1.5 * (t > 60), lead_speed=0.0, seconds=63, bias=bias)
    case.errors = lambda t: (rng.uniform(-0.3, 0.3), rng.uniform(-0.05, 0.05), rng.uniform(-0.05, 0.05))
    case.report = lambda t, gap, speed, accel: (gap, speed + (abs(t - 55) < 0.01), accel)  # one false "moving"
    result = drive(config, case)
    waiting = [gap for t, gap in zip(result.times, result.gaps, strict=True) if 45 <= t <= 60]
    assert 2.0 < waiting[0] < 11.0
    assert max(waiting) == min(waiting)
    assert result.after(60.8)[0].accel > 0.0
    assert result.speeds[-1] > 1.0


@pytest.mark.parametrize("gain", [0.85, 1.1])
def test_a_downhill_inside_the_envelope_is_followed_smoothly(gain):
    result = drive(GUARD, Case(25, 58, steady, seconds=90, bias=0.2, gain=gain, latency=0.09))
    assert all(command.claim_holds and command.accel > -0.6 for command in result.commands)


def test_a_recovery_ends_on_a_downhill_too():
    assert drive(GUARD, Case(25, 40, steady, seconds=40, bias=0.2, gain=0.85)).commands[-1].claim_holds


@pytest.mark.parametrize("config", MODES)
def test_a_start_too_close_is_met_like_a_cut_in(config):
    result = drive(config, Case(19, 15, steady))
    assert min(command.accel for command in result.commands[1:]) > -3.5
    assert min(result.speeds) > 15.0


@pytest.mark.parametrize("config", MODES)
def test_silence_during_a_recovery_is_taken_for_the_leader_s_full_braking(config):
    result = drive(config, Case(25, 50, stops_at(0.5), lost=lambda t: t > 0.45))
    assert result.smallest_gap > 1.0


@pytest.mark.parametrize("config", MODES)
def test_a_recovery_sees_braking_that_shows_only_in_the_leader_s_speed(config):
    result = drive(
        config, Case(25, 48, stops_at(0.5), report=lambda time, gap, speed, accel: (gap, speed, 0.0))
    )
    assert not result.commands[0].claim_holds
    assert result.smallest_gap > 1.0


def test_a_cap_that_a_weak_gain_takes_under_the_envelope_counts():
    result = drive(
        GUARD, Case(25, 60, stops_at(45), seconds=55, gain=0.85, brake=0.85 * 6.0, brake_limit=6.0, bias=0.2)
    )
    assert "caps XBR" in result.commands[0].guard_status
    assert result.smallest_gap > 1.0
