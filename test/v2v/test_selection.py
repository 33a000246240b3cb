"""Who is the truck, and who is its leader."""

import math
import random
from itertools import pairwise

import pytest
from v2v.air import (
    LATENCY,
    LEAD,
    OTHER,
    OWN,
    STEADY,
    Car,
    Road,
    between,
    drive,
    lane_change,
    listen,
    merged,
    once,
    transmissions,
    truck,
)

from cbf_acc.caveats import UNSURE_LANE
from cbf_acc.errors import InputError

ROADS = {
    "straight": lambda s: 0.0,
    "right bend": lambda s: 1 / 150,
    "left bend": lambda s: -1 / 400,
    "into a bend and out": lambda s: (150 < s < 300) / 250,
    "S-bend": lambda s: ((150 < s <= 250) - (250 < s < 350)) / 250,
    "kink": lambda s: (150 < s < 175) / 100,
}


def noisy(seed):
    rng = random.Random(seed)
    return {
        "shift": lambda t: (rng.gauss(0, 0.1), rng.gauss(0, 0.1)),
        "edit": lambda t, m: m._replace(heading=m.heading + math.radians(rng.gauss(0, 0.3))),
    }


@pytest.mark.parametrize("road", ROADS)
def test_never_an_adjacent_oncoming_or_following_vehicle(road):
    places = [(s, right) for s in (15, 35, 55) for right in (-3.6, 3.6)] + [(-20, 0), (95, 0)]
    cars = [Car(n, s, right=right, phase=0.05, **noisy(n)) for n, (s, right) in enumerate(places)]
    cars += [Car(20 + n, 200 * n, speed=-15, right=-2.5) for n in (1, 2, 3)]
    run = drive([truck(**noisy(98)), Car(LEAD, 70, **noisy(99)), *cars], 20, Road(ROADS[road]))
    assert run.leaders(since=0.5) == [LEAD]
    assert len(run.reports) > 190


@pytest.mark.parametrize("road", ["into a bend and out", "S-bend"])
def test_no_neighbour_is_taken_for_want_of_a_leader(road):
    cars = [
        Car(n, s, right=right, **noisy(n)) for n, (s, right) in enumerate([(55, 3.6), (55, -3.6), (70, 3.6)])
    ]
    assert not drive([truck(**noisy(98)), *cars], 20, Road(ROADS[road])).reports


def test_two_hundred_senders():
    lanes = [(right, 20) for right in (-3.6, 0, 3.6, 7.2)] + [(right, -20) for right in (-7.2, -10.8)]
    starts = {20: range(-17, 200, 6), -20: range(65, 200, 4)}  # nobody ends far behind the truck
    places = [(s, *lane) for lane in lanes for s in starts[lane[1]] if lane[0] or not -20 < s < 45]
    cars = [Car(n, s, speed, right, phase=0.04 + n % 50 / 1000) for n, (s, right, speed) in enumerate(places)]
    run = drive([truck(), Car(LEAD, 35), *cars], 2, Road(ROADS["left bend"]))
    assert len(cars) >= 198
    assert run.leaders() == [LEAD]
    assert len(run.reports) == 20
    assert run.health.dropped == {}


@pytest.mark.parametrize("heading", [None, 0.7, 2.0, 3.8])
def test_a_standing_vehicle_in_the_lane_leads_whichever_way_it_faces(heading):
    run = drive([truck(), Car(LEAD, 150, speed=0.0, edit=between(0, 9, heading=heading))], 1)
    assert len(run.reports) == 10


def test_oncoming_and_crossing_vehicles_never_lead():
    crossing = Car(
        OTHER, 50, speed=0.0, right=lambda t: 10 * t - 10, edit=between(0, 9, speed=10, heading=2.27)
    )
    run = drive([truck(), Car(LEAD, 150, speed=-20), crossing], 2)
    assert not run.reports
    assert run.health.reason == "no vehicle is heard ahead in this lane"


def test_a_nearer_vehicle_is_believed_at_its_first_message():
    run = drive([truck(), Car(LEAD, 60), Car(OTHER, 25, edit=between(0, 1))], 2)
    assert run.leaders() == [LEAD, OTHER]
    assert run.first(OTHER) == pytest.approx(1.05)


def test_a_cut_in_takes_the_lead_soon_after_its_centre_crosses_the_line():
    run = drive([truck(), Car(LEAD, 60), Car(OTHER, 25, right=lane_change(3.6, 0, at=3))], 8)
    assert run.leaders() == [LEAD, OTHER]
    assert 5.0 < run.first(OTHER) < 5.3


def test_a_vehicle_on_the_trail_of_a_farther_one_is_never_looked_past():
    run = drive([truck(), Car(LEAD, 30, right=3.3), Car(OTHER, 65, right=2.0)], 12)
    assert run.leaders(since=2.5) == [LEAD]


def test_a_neighbour_is_not_taken_up_for_the_trail_that_a_cut_in_left_in_its_lane():
    run = drive([truck(), Car(OTHER, 25, right=3.6), Car(LEAD, 90, right=lane_change(3.6, 0, at=3))], 12)
    assert run.leaders(since=7.0) == [LEAD]


def test_a_leader_seen_to_leave_hands_over():
    run = drive([truck(), Car(LEAD, 35, right=lane_change(0, 3.6, at=3)), Car(OTHER, 70)], 9)
    assert run.leaders() == [LEAD, OTHER]
    assert 5.0 < run.first(OTHER) < 7.0


@pytest.mark.parametrize("road", ["straight", "left bend", "S-bend"])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_leader_whose_track_strays_stays_the_leader(road, side):
    own = truck()
    lead = Car(LEAD, 55, shift=lambda t: (0.0, side * 2.7 * math.sin(math.pi * t / 20) ** 2))
    run = drive([own, lead, Car(OTHER, 100)], 20, Road(ROADS[road]))
    assert run.leaders() == [LEAD]
    assert len(run.reports) == 200
    assert max(run.gap_errors(own, lead)) < 0.4


def test_a_track_that_strays_slowly_by_more_than_a_lane_and_comes_back_stays_the_leader():
    lead = Car(LEAD, 40, shift=lambda t: (0.0, 4.5 * math.sin(math.pi * max(t - 10, 0) / 40) ** 2))
    assert drive([truck(), lead, Car(OTHER, 80)], 50).leaders() == [LEAD]


def test_a_leader_that_creeps_into_the_next_lane_and_stays_is_given_up_in_the_end():
    lead = Car(LEAD, 40, right=lane_change(0, 3.6, at=5, duration=15))
    run = drive([truck(), lead, Car(OTHER, 80)], 80)
    assert run.leaders() == [LEAD, OTHER]


@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize("side", [-3.6, 3.6])
def test_a_lane_change_hands_over_on_any_road(road, side):
    lead = Car(LEAD, 50, right=lane_change(0, side, at=6), **noisy(1))
    run = drive([truck(**noisy(2)), lead, Car(OTHER, 90, **noisy(3))], 16, Road(ROADS[road]))
    assert run.leaders() == [LEAD, OTHER]
    assert 8.0 < run.first(OTHER) < 12.5  # from its crossing the line to one headway after the change


def test_a_leader_first_heard_off_centre_is_preferred_to_the_vehicle_beyond():
    run = drive([truck(), Car(LEAD, 40, right=2.3), Car(OTHER, 70, phase=0.01)], 3)
    assert run.leaders(since=0.05) == [LEAD]


def test_a_neighbour_that_leans_on_the_line_is_not_taken_up_but_withdraws_the_claim():
    run = drive([truck(), Car(LEAD, 70), Car(OTHER, 30, right=lane_change(3.6, 2.2, at=4))], 10)
    assert run.leaders() == [LEAD]
    assert {report.caveats for _, t, report in run.reports if t < 4} == {0}
    assert run.caveats(since=8) == {UNSURE_LANE}


def test_while_a_leader_is_in_doubt_the_report_leaves_room_for_both_vehicles():
    own, lead, standing = (
        truck(),
        Car(LEAD, 50, right=lane_change(0, 2.6, at=0, duration=2)),
        Car(OTHER, 150, 0),
    )
    run = drive([own, lead, standing], 5)
    assert run.leaders() == [LEAD, OTHER]
    for arrival, t, report in run.reports[15:]:
        # Along the road: where each could stop when braking at 10 m/s^2, and where the report says.
        stops = 47.5 + 20 * (arrival - LATENCY) + 20**2 / 20, 147.5
        said = 3 + 20 * t + report.gap + report.speed**2 / 20
        assert min(stops) - 2.1 < said < min(stops) + 0.1


@pytest.mark.parametrize("start", [25.0, 45.0])
@pytest.mark.parametrize(("degrees", "radius"), [(90, 10), (-90, 15), (180, 8), (-180, 12)])
def test_a_corner_or_u_turn_reads_as_no_braking(degrees, radius, start):
    length = math.radians(abs(degrees)) * radius
    road = Road(lambda s: math.copysign(1 / radius, degrees) * (60 <= s < 60 + length))
    own, lead = truck(speed=5.0), Car(LEAD, start, speed=5.0)
    run = drive([own, lead, Car(OTHER, start + 20, speed=5.0)], 25, road)
    assert run.leaders() == [LEAD]
    assert [report.speed for *_, report in run.reports] == [5.0] * 250
    errors = run.gap_errors(own, lead)
    assert -2.4 * math.radians(abs(degrees)) < min(errors) <= max(errors) < 0.05
    # The leader drives 0.5 m between reports, so the place where it could stop never comes nearer.
    assert min(after - before for before, after in pairwise(errors)) > -0.5


def test_a_leader_that_turns_off_is_given_up_once_the_truck_has_passed_the_junction():
    side_street = Road(lambda s: (60 <= s < 76) / 10)
    turning = transmissions([Car(LEAD, 30, speed=8.0)], 12, side_street)
    run = listen().feed(merged(turning, transmissions([truck(speed=8.0), Car(OTHER, 70, speed=8.0)], 12)))
    assert run.leaders() == [LEAD, OTHER]
    assert run.first(OTHER) < 80 / 8


def test_the_nearer_rear_leads_though_its_centre_is_farther():
    long = Car(OTHER, 44, length=22.0, right=lane_change(3.6, 1.0, at=0, duration=2))
    assert drive([truck(), Car(LEAD, 40, right=-1.5), long], 4).leaders() == [LEAD, OTHER]


def test_a_leader_that_swerves_round_a_standing_vehicle_does_not_hide_it():
    run = drive([truck(), Car(LEAD, 50, right=lane_change(0, 3.6, at=2, duration=2)), Car(OTHER, 150, 0)], 6)
    assert run.leaders() == [LEAD, OTHER]
    assert run.first(OTHER) < 4.5


def test_when_the_truck_changes_lane_so_does_the_lead():
    run = drive([truck(right=lane_change(0, 3.6, at=3)), Car(LEAD, 35), Car(OTHER, 70, right=3.6)], 10)
    assert run.leaders() == [LEAD, OTHER]


@pytest.mark.parametrize("glitch", [{"shift": once(1, (0, -3.6))}, {"edit": between(1, 1.1, heading=0.95)}])
def test_one_bad_message_does_not_bring_a_neighbour_into_the_lane(glitch):
    assert drive([truck(), Car(LEAD, 60), Car(OTHER, 30, right=3.6, **glitch)], 2).leaders() == [LEAD]


def test_a_silent_leader_is_not_replaced_by_a_farther_vehicle_even_as_that_comes_nearer():
    cars = [truck(brake_at=2.5), Car(LEAD, 40, edit=between(1, 99)), Car(OTHER, 52, brake_at=1)]
    run = drive(cars, 12)
    assert run.leaders() == [LEAD]
    assert run.reports[-1][0] < 1
    assert (run.health.ok, run.health.leader_id) == (False, LEAD)
    assert "lost for 11" in run.health.reason


def test_a_lost_leader_is_taken_up_again_when_heard():
    run = drive([truck(), Car(LEAD, 40, edit=between(1, 7)), Car(OTHER, 60)], 8)
    assert run.leaders() == [LEAD]
    assert len(run.reports) == 20


def test_the_operator_gives_up_a_lost_leader():
    events = transmissions([truck(), Car(LEAD, 40, edit=between(1, 99)), Car(OTHER, 60)], 6)
    run = listen().feed(event for event in events if event[0] < 5)
    run.receiver.pin(None)
    assert run.feed(event for event in events if event[0] >= 5).leaders() == [LEAD, OTHER]


@pytest.mark.parametrize(
    "trouble", [{}, {"shift": once(2, (20, 0))}, {"delay": lambda t: 0.2 if 1.9 < t < 2 else 0.02}]
)
def test_the_report_keeps_its_id_over_a_change_of_temporary_id(trouble):
    own, lead = truck(), Car(LEAD, 40, brake_at=1.8, braking=3, edit=between(2, 9, id=77), **trouble)
    run = drive([own, lead, Car(OTHER, 70), Car(5, 40, right=3.6, edit=between(2, 9, id=78))], 4)
    assert run.leaders() == [LEAD]
    assert len(run.reports) >= 39
    assert max(map(abs, run.gap_errors(own, lead))) < 0.03


@pytest.mark.parametrize("settings", [{}, {"own_id": "AAAA0001"}])
def test_the_truck_is_known_by_marking_or_id_and_through_a_change_of_id(settings):
    own, lead = truck(edit=between(1, 9, id=99)), Car(LEAD, 40)
    run = drive([own, lead], 4, settings=settings, marking=not settings)
    assert run.gap_errors(own, lead) == pytest.approx([0] * 40, abs=0.03)
    assert (run.health.ok, run.health.senders) == (True, 1)


@pytest.mark.parametrize(
    ("settings", "reason"), [({}, "cannot tell which"), ({"own_id": "00000009"}, "00000009")]
)
def test_the_truck_is_never_guessed(settings, reason):
    run = drive([truck(), Car(LEAD, 40)], 2, settings=settings, marking=False)
    assert not run.reports
    assert not run.health.ok
    assert reason in run.health.reason


def test_two_senders_marked_as_the_truck_stop_the_reports():
    twin = truck(start=-30, phase=0.05, edit=between(0, 9, id=OWN + 1))
    run = drive([truck(), twin, Car(LEAD, 40)], 3)
    assert run.reports[-1][0] < 0.1
    assert "two senders" in run.health.reason


def test_a_pinned_vehicle_leads_from_another_lane_and_under_a_new_id_until_one_is_nearer():
    pinned = Car(LEAD, 50, right=3.6, edit=between(1, 9, id=77), phase=0.06)
    cars = [truck(), pinned, Car(5, 80), Car(OTHER, 25, edit=between(0, 3))]
    run = drive(cars, 4, settings={"leader_id": "bbbb0002"})
    assert run.leaders() == [LEAD, OTHER]
    assert len(run.reports) == 40


@pytest.mark.parametrize("pinned", [Car(5, 80), Car(LEAD, -30), Car(LEAD, 100, speed=-20)])
def test_no_leader_while_the_pinned_one_is_absent_behind_or_oncoming(pinned):
    run = drive([truck(), pinned, Car(OTHER, 60)], 1, settings={"leader_id": "BBBB0002"})
    assert not run.reports
    assert run.health.reason == "the pinned vehicle BBBB0002 is not heard ahead"


@pytest.mark.parametrize(("right", "leaders"), [(0.0, [LEAD]), (3.6, [LEAD, OTHER])])
def test_clearing_the_pin_hands_over_only_if_that_vehicle_is_outside_the_lane(right, leaders):
    events = transmissions([truck(), Car(LEAD, 40, right=right), Car(OTHER, 70, phase=0.01)], 2)
    events.insert(30, (events[29][0], lambda receiver, now: receiver.pin(None)))
    assert listen(leader_id="BBBB0002").feed(events).leaders() == leaders


def test_a_pin_must_be_an_id():
    with pytest.raises(InputError):
        listen().receiver.pin(-1)


def test_gnss_noise_at_rest_does_not_turn_the_truck():
    rng = random.Random(3)

    def wander(t, message):
        return message._replace(speed=0.45, heading=rng.uniform(0, 6.28)) if t > 1 else message

    cars = [truck(speed=3, brake_at=0.3, edit=wander), Car(LEAD, 15, 3, brake_at=0.3), Car(OTHER, 8, 0, 3.6)]
    run = drive(cars, 10)
    assert run.leaders() == [LEAD]
    assert run.receiver.health(STEADY + 10).ok
