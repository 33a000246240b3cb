"""The tracker alone: bends, bad input and a real radar."""

import itertools
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from radar.follower import Follower, radar_config, tell
from radar.toyota import read_scans

from cbf_acc.caveats import NO_YAW_RATE
from cbf_acc.radar.tracker import Tracker
from cbf_acc.reports import Sender


def watch(tracks_at, seconds=3.0, speed=20.0, yaw_rate=0.0, fault=""):
    tracker, reports = Tracker(radar_config()), []
    for number in range(1, round(seconds / 0.05)):
        time = 0.05 * number
        tell(tracker, time, speed, yaw_rate)
        reports.append(tracker.on_scan(tracks_at(time), time, time + 0.06, fault))
    return tracker, [report for report in reports if report]


def on_circle(radius, along, left):
    angle = along / radius
    return (radius - left) * math.sin(angle), radius - (radius - left) * math.cos(angle)


@pytest.mark.parametrize("radius", [250.0, -500.0])
def test_in_a_bend_the_leader_is_the_vehicle_on_the_path_and_not_the_one_dead_ahead(radius):
    outside = -math.copysign(3.6, radius)
    tracks = [(1, *on_circle(radius, 70, 0), 0.0, 0.0), (2, *on_circle(radius, 45, outside), 0.0, 0.0)]
    _, reports = watch(lambda time: tracks, 6, yaw_rate=20 / radius)
    assert reports[-1].gap == pytest.approx(70, abs=0.4)
    assert reports[-1].gap <= 70
    assert reports[-1].speed == pytest.approx(20, abs=0.1)


def test_before_a_bend_a_vehicles_heading_keeps_it_in_its_lane():
    """The truck is on the straight, and a clothoid to a radius of 400 m begins at its bumper."""
    rate, speed = 1 / (400 * 120), 20.0

    def track(id, along, left):
        heading = rate * along**2 / 2
        return id, along, rate * along**3 / 6 + left, speed * (math.cos(heading) - 1), speed * math.sin(heading)

    tracker, reports = Tracker(radar_config()), []
    for number in range(1, 16):
        tell(tracker, 0.05 * number, speed)
        # As they were on their way to where the bend has moved the lane by a lane's width.
        early = speed * 0.05 * (15 - number)
        tracks = [
            (i, x + early, y, vx, vy)
            for i, x, y, vx, vy in (track(1, 100 - early, 0), track(2, 90 - early, -3.6))
        ]
        reports.append(tracker.on_scan(tracks, 0.05 * number, 0.05 * number + 0.06))
    assert reports[-1].gap == pytest.approx(100, abs=1.5)


def test_a_tight_bend_shortens_the_clear_range_to_what_is_in_view():
    _, reports = watch(lambda time: [], 20, speed=15, yaw_rate=15 / 250)
    assert reports[-1].clear_range == pytest.approx(2 * 250 * math.sin(math.radians(9)), abs=0.5)


def test_without_a_yaw_rate_there_is_no_claim():
    tracker, reports = watch(lambda time: [], yaw_rate=math.nan)
    assert reports[-1].caveats == NO_YAW_RATE
    assert "no yaw rate" in tracker.health(3.0).reason


@pytest.mark.parametrize(("applied", "reported"), [(True, True), (False, False)])
def test_the_radio_stands_in_for_a_silent_radar_only_once_engaged(applied, reported):
    tracker = Tracker(radar_config())
    tell(tracker, 1.0, 20.0, applied=applied)
    assert bool(tracker.on_sender(Sender(1.0, 7, 50.0, 0.0, 20.0, 0.0, 1.0, leads=True), 1.0)) == reported


def test_nothing_is_called_clear_before_what_is_in_view_has_been_confirmed():
    _, reports = watch(lambda time: [(1, 80 - 20 * time, 0.0, -20.0, 0.0)])
    assert not any(report.lane_empty for report in reports)


@pytest.mark.parametrize(
    ("tracks", "fault", "words"),
    [
        ([], "blocked", "blocked"),
        ([(1, math.nan, 0, 0, 0)], "", "no measurement"),
        ([(1, 9, 0, 1e9, 0)], "", "vx 1e+09"),
    ],
)
def test_a_faulty_scan_is_silence_and_is_named(tracks, fault, words):
    tracker, reports = watch(lambda time: tracks, fault=fault)
    assert (reports, tracker.health(3.0).ok) == ([], False)
    assert words in tracker.health(3.0).reason


@pytest.mark.parametrize("stamp", [lambda now: 1.0, lambda now: now + 1.7e9, lambda now: math.nan])
def test_a_frozen_or_foreign_clock_is_no_clear_road(stamp):
    tracker = Tracker(radar_config())
    for number in range(60):
        now = 1.05 + 0.05 * number
        tell(tracker, now, 20.0)
        assert tracker.on_scan([], stamp(now), now) is None
    assert "stamped" in tracker.health(now).reason


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.floats(0, 35), st.floats(-1, 1))
def test_any_scans_give_reports_of_numbers(seed, speed, yaw_rate):
    rng = random.Random(seed)
    steady = [
        [rng.uniform(-3, 60), rng.uniform(-4, 4), rng.uniform(-40, 20), rng.uniform(-9, 9)] for _ in range(8)
    ]

    def tracks_at(time):
        moved = [(0, x + vx * time, y + vy * time, vx, vy) for x, y, vx, vy in steady if rng.random() < 0.9]
        return [*moved, (0, 0.0, 0.0, 0.0, math.nan), (0, rng.uniform(0, 9), 0.0, -speed, 0.0)]

    tracker, reports = watch(tracks_at, 2, speed, yaw_rate)
    assert all(math.isfinite(r.gap + r.speed + r.accel + r.clear_range + r.next_gap) for r in reports)
    assert all(math.isfinite(vehicle.x + vehicle.y + vehicle.left) for vehicle in tracker.vehicles())


@pytest.mark.parametrize("pieces", [1, 2, 4])
@pytest.mark.parametrize(("inward", "enters"), [(0.3, False), (0.8, True)])
def test_a_neighbours_drift_is_judged_alike_if_scans_come_in_pieces(pieces, inward, enters):
    tracker, reports = Tracker(radar_config()), []
    for number in range(pieces, 40 * pieces):
        time = 0.05 * (number // pieces) + 0.002 * (number % pieces)
        tell(tracker, time, 20.0)
        neighbour = (1, 30.0, 2.2 + inward * (2.0 - time), 0.0, -inward)
        track = neighbour if number % pieces == pieces - 1 else (2, 90.0, -7.0, 0.0, 0.0)
        reports += filter(None, [tracker.on_scan([track], time, time + 0.06)])
    assert all(report.lane_empty for report in reports)
    assert (reports[-1].next_gap > 0) == enters


@pytest.mark.parametrize("pieces", [1, 2, 4])
def test_a_vehicle_near_the_lanes_edge_leads_as_soon_if_scans_come_in_pieces(pieces):
    tracker, reports = Tracker(radar_config()), []
    for number in range(pieces, 14 * pieces):
        time = 0.05 * (number // pieces) + 0.002 * (number % pieces)
        tell(tracker, time, 20.0)
        track = (1, 30.0, 1.6, 0.0, 0.0) if number % pieces == pieces - 1 else (2, 90.0, -7.0, 0.0, 0.0)
        reports += filter(None, [tracker.on_scan([track], time, time + 0.06)])
    assert reports[-1].gap == pytest.approx(30, abs=0.1)


@pytest.fixture
def toyota(recordings):
    return recordings / "radar" / "comma2k19" / "tracks.csv"


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("vy", [math.nan, 0.0])
@pytest.mark.parametrize("coasted", [False, True])
def test_the_toyota_minute_gives_one_leader_and_then_the_next(toyota, coasted, vy, whole):
    """By the recording's notes, the leader leaves the lane at 8 s and uncovers another at 77 m."""
    tracker, reports = Tracker(radar_config()), []
    for scan in read_scans(toyota, coasted, vy, whole):
        tell(tracker, scan.time, scan.speed, scan.yaw_rate)
        reports += filter(None, [tracker.on_scan(scan.tracks, scan.time, scan.time + 0.06)])
    first, second = (list(group) for _, group in itertools.groupby(reports, lambda report: report.id))
    assert 8 < second[0].time < 10
    assert 70 < second[0].gap < 77
    for run in (first, second):
        for before, then in itertools.pairwise(run):
            assert then.time - before.time < 0.07
            assert abs(then.gap - before.gap) < 0.5
    assert min(report.accel for report in reports) > -3


@pytest.mark.parametrize("coasted", [False, True])
def test_a_truck_behind_the_toyotas_leaders_has_no_finding_and_no_needless_braking(toyota, coasted):
    truck = Follower(8.0, radar_config(ccc__v_max=20))
    for scan in read_scans(toyota, coasted):
        truck.advance(scan.time)
        truck.yaw_rate, behind, slower = scan.yaw_rate, scan.odometer - truck.position, scan.speed - truck.speed
        truck.scan([(id, x + behind, y, vx + slower, vy) for id, x, y, vx, vy in scan.tracks])
    assert {(command.finding, command.fault, command.claim_holds) for _, command in truck.commands} == {
        ("", False, True)
    }
    assert truck.lowest(before=56) > -1.5  # then the leader brakes at 2.7 m/s^2
    assert truck.lowest() > -3.5


def test_the_toyotas_roadside_and_ghosts_never_lead_on_an_otherwise_empty_road(toyota):
    tracker, reports = Tracker(radar_config()), []
    for scan in read_scans(toyota):
        tell(tracker, scan.time, scan.speed, scan.yaw_rate)
        standing = [track for track in scan.tracks if track[3] + scan.speed < 2]
        reports += filter(None, [tracker.on_scan(standing, scan.time, scan.time + 0.06)])
    assert len(reports) > 1100
    assert all(report.lane_empty for report in reports)
