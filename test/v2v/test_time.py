"""From GNSS stamps to the steady clock."""

from itertools import pairwise

import pytest
from v2v.air import LATENCY, LEAD, Car, drive, listen, transmissions, truck

from cbf_acc.v2v.clock import GnssClock


def stepped(at, step, until=1e9, silence=0.0):
    def edit(t, message):
        if at - silence <= t < at:
            return None
        return message._replace(stamp=(message.stamp + step) % 60) if at <= t < until else message

    return edit


def test_duplicates_and_reordered_messages_give_no_report():
    lead = Car(LEAD, 40, delay=lambda t: 0.17 if 1 <= t < 1.1 else LATENCY)
    events = transmissions([truck(), lead], 5)
    run = listen().feed(event for event in events for _ in range(2))
    times = [t for _, t, _ in run.reports]
    assert times == pytest.approx([tick / 10 + 0.03 for tick in range(50) if tick != 10], abs=1e-6)
    assert run.health.dropped == {"duplicate": 99, "reordered": 2}


@pytest.mark.parametrize("backlog", [lambda t: 1.5 * (t > 1), lambda t: max(t - 1, 0) / 2])
def test_a_backlog_never_looks_fresh(backlog):
    own, lead = (
        car(delay=lambda t: LATENCY + backlog(t)) for car in (truck, lambda **k: Car(LEAD, 40, speed=25, **k))
    )
    run = drive([own, lead], 12)
    assert run.reports[-1][0] > 6
    # The gap tells which instant a report truly describes: 0.03 m is 6 ms.
    assert max(map(abs, run.gap_errors(own, lead))) < 0.03
    assert run.health.clock_steps == 0


def test_a_message_from_the_future_is_dropped_and_does_not_block_the_next():
    run = drive([truck(), Car(LEAD, 40, edit=stepped(1, 5.0, until=1.1))], 2)
    assert len(run.reports) == 19
    assert run.health.dropped == {"future": 1}


def test_no_report_lies_in_the_future_when_the_trucks_messages_are_slow():
    run = drive([truck(delay=lambda t: 0.12), Car(LEAD, 40)], 2)
    assert len(run.reports) >= 19
    assert all(t <= arrival + 1e-9 for arrival, t, _ in run.reports)


@pytest.mark.parametrize("step", [-18.0, -1.0, -0.3, -0.1, 0.1, 0.3, 1.0, 29.0])
def test_recovery_from_a_step_of_gnss_time(step):
    own, lead = truck(edit=stepped(2, step)), Car(LEAD, 40, edit=stepped(2, step))
    run = drive([own, lead], 6)
    arrivals = [arrival for arrival, *_ in run.reports]
    assert max(b - a for a, b in pairwise(arrivals)) < 0.75
    assert max(run.gap_errors(own, lead)) < 0.3
    assert run.reports[-1][1] == pytest.approx(5.93, abs=0.11)
    assert run.health.ok
    assert run.leaders() == [LEAD]


def test_recovery_from_a_step_during_an_outage():
    edit = stepped(6, -2.5, silence=5)
    run = drive([truck(edit=edit), Car(LEAD, 40, edit=edit)], 8)
    assert run.reports[-1][1] == pytest.approx(7.93, abs=0.005)


@pytest.mark.parametrize("step", [-10.0, 10.0])
def test_one_wrong_stamp_of_the_truck_does_not_move_the_clock(step):
    run = drive([truck(edit=stepped(1, step, until=1.1)), Car(LEAD, 40)], 3)
    assert [arrival - t for arrival, t, _ in run.reports] == pytest.approx([LATENCY] * 30, abs=1e-3)


@pytest.mark.parametrize("drift", [-100e-6, 100e-6])
def test_an_hour_of_drift_is_followed(drift):
    clock = GnssClock(own_latency=0.0)
    for second in range(3600):
        now = 77.0 + second * (1 + drift)
        time = clock.observe(second % 60, "bsm", now)
    assert clock.steady(time) == pytest.approx(now, abs=1e-3)
