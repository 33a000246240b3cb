"""The tracker and the controller together, on a straight road."""

import itertools

import pytest
from radar.follower import radar_config
from radar.scenery import Thing, after, but_for, drive, lane_change

from cbf_acc import Config
from cbf_acc.caveats import RADAR_BLIND
from cbf_acc.errors import ConfigError
from cbf_acc.reports import RADAR, RADIO

HARD = -3.5  # [m/s^2] ISO 15622's limit at speed


def leaders(truck):
    return [id for id, _ in itertools.groupby(report.id for report in truck.reports)]


def faults(truck):
    return {command.reason for _, command in truck.commands if command.fault}


def claimed(truck, after=0.0):
    return all(command.claim_holds for time, command in truck.commands if time >= after)


def test_an_empty_lane_is_driven_at_the_set_speed_inside_the_claim():
    truck = drive([], 30, speed=15)
    assert truck.speed == pytest.approx(25, abs=0.1)
    assert claimed(truck)
    assert truck.lowest() > -0.3
    assert (truck.reports[-1].lane_empty, truck.reports[-1].gap, truck.reports[-1].speed) == (True, 110, 0)


def test_from_rest_on_an_empty_road_it_moves_off():
    assert drive([], 6, speed=0).speed > 5


@pytest.mark.parametrize(
    ("truck_name", "sure_range"), [("bobtail", 45.0), ("bobtail", 70.0), ("loaded", 110.0)]
)
def test_the_sure_range_caps_the_speed_so_that_a_vehicle_first_seen_there_is_stopped_for(
    truck_name, sure_range
):
    config = Config.load(truck_name, {"radar.source": "topic", "ccc.v_max": 30, "radar.sure_range": sure_range})
    speed = drive([], 60, speed=10, config=config).speed
    envelope = config.envelope
    stop = speed * (envelope.delay_max + envelope.lag_max) + speed**2 / (2 * envelope.brake_min)
    assert 0.65 * sure_range < stop < sure_range - envelope.standstill_gap


def test_a_standing_vehicle_is_stopped_for_and_posts_are_passed():
    posts = [Thing(30.0 * number, 0, left=4.5 * (-1) ** number) for number in range(1, 12)]
    truck = drive([Thing(400, 0), *posts], 35, speed=25)
    assert truck.lowest(before=11) > -0.3
    assert truck.speed == 0
    assert 1 < truck.smallest_gap < 25
    assert claimed(truck)


def test_a_standing_vehicle_that_broadcasts_is_met_more_gently():
    silent, heard = (drive([Thing(300, 0, heard=heard)], 25, speed=25).lowest() for heard in (False, True))
    assert silent < HARD < heard


@pytest.mark.parametrize("scans", [1, 2, 5])
def test_a_short_ghost_brings_no_braking(scans):
    ghost = Thing(25 * 3 + 40, 0, seen=lambda time: 3 <= time < 2.99 + 0.05 * scans)
    assert drive([ghost], 6, speed=25).lowest() > -0.3


def test_what_the_leader_drives_through_is_never_followed():
    truck = drive([Thing(60, 20), Thing(260, 0)], 20)
    assert len(leaders(truck)) == 1
    assert truck.lowest() > -1.6


def test_a_bridge_that_leaves_the_beam_is_forgotten_without_a_fault():
    truck = drive([Thing(200, 0, seen=lambda time: time < 7)], 20, speed=18, config=radar_config(ccc__v_max=18))
    assert (truck.reports[-1].lane_empty, faults(truck)) == (True, set())
    assert truck.position > 200


def test_several_echoes_are_one_leader_and_a_deeper_one_never_passes_for_its_rear():
    def depths(time):
        return (4.0,) if 5 < time < 6 else (0.0, 0.1, 4.0)

    truck = drive([Thing(55, 20, depths=depths)], 10)
    assert len(leaders(truck)) == 1
    assert max(report.gap - truck.gaps[report.time] for report in truck.reports) <= 0.51


def test_a_cut_in_is_seen_coming_and_fallen_back_from_without_hard_braking():
    truck = drive([Thing(15, 25, left=lane_change(3, 3.6, 0))], 25, speed=25)
    warned = next(report.time for report in truck.reports if report.next_gap)
    taken = next(report.time for report in truck.reports if not report.lane_empty)
    assert 3 < warned < taken - 0.5
    assert taken <= 3 + 1.8 / 0.9
    assert truck.lowest() > HARD
    assert claimed(truck, after=taken + 16)


def test_a_slow_cars_change_of_lane_is_not_taken_for_a_bend():
    truck = drive(
        [Thing(45, 10, left=lane_change(2, -3.6, 0))], 6, speed=10, config=radar_config(ccc__v_max=10)
    )
    crosses_the_line = 2 + 1.8 / 0.9
    assert next(report.time for report in truck.reports if not report.lane_empty) < crosses_the_line + 0.5


def findings(truck):
    return {command.finding for time, command in truck.commands if time > 1} - {""}


class TestAHiddenLeader:
    """A neighbour strays into the line of sight, and from 6 s on the leader gives no echo."""

    def drive(self, hidden, seconds, back_at=100.0):
        def left(time):
            return lane_change(3, -3.6, -2.2, rate=0.5)(time) - min(max(time - back_at, 0.0), 1.4)

        return drive([hidden, Thing(70, 22, left=left)], seconds, speed=22, config=radar_config(ccc__v_max=22))

    @pytest.mark.parametrize("heard", [False, True])
    def test_is_taken_to_drive_on_with_no_claim_and_no_alarm(self, heard):
        truck = self.drive(Thing(90, 22, left=-1.0, seen=lambda time: time < 6, heard=heard), 12)
        assert (faults(truck), findings(truck), truck.lowest() > -1.5) == (set(), set(), True)
        assert truck.reports[-1].gap == pytest.approx(truck.gaps[truck.reports[-1].time], abs=1)
        assert "hides the leader" in truck.command.guard_status

    def test_that_was_braking_is_taken_to_stop(self):
        truck = self.drive(Thing(90, 22, left=-1.0, accel=after(5, -5.0), seen=but_for(6, 2.4)), 17)
        reckoned = next(report for report in truck.reports if report.time >= 8)
        assert reckoned.speed == pytest.approx(22 - 5 * 3, abs=1.2)
        assert (truck.speed < 1, truck.smallest_gap > 1) == (True, True)

    def test_that_slowed_meanwhile_is_not_said_to_brake_beyond_the_envelope(self):
        truck = self.drive(Thing(90, 22, left=-1.0, accel=after(6, -3.0), seen=but_for(6, 1.0)), 10)
        assert findings(truck) == set()
        assert claimed(truck, after=8)

    def test_that_is_not_there_once_the_view_clears_has_left(self):
        truck = self.drive(Thing(90, 22, left=-1.0, seen=lambda time: time < 6), 16, back_at=9)
        assert (truck.reports[-1].lane_empty, faults(truck), truck.lowest() > -1.5) == (True, set(), True)


def test_a_vehicle_that_left_the_lane_behind_the_leader_does_not_lead_after_it():
    gone = Thing(100, 22, seen=lambda time: time < 5.5)
    truck = drive([Thing(60, 22, left=lane_change(5, 0, 3.6)), gone], 14, speed=22)
    assert (truck.reports[-1].lane_empty, faults(truck), truck.lowest(4) > -1.5) == (True, set(), True)


@pytest.mark.parametrize(("speed", "gap", "closing"), [(12, 19, 3), (14, 24, 4.7), (20, 31, 5.5), (25, 40, 7)])
def test_a_slower_car_that_leaves_room_as_it_cuts_in_brings_no_hard_braking(speed, gap, closing):
    """`gap` is as it crosses the line. Steady braking at under 1.3 m/s^2, begun a second later, would do."""
    car = Thing(gap + 4 * closing, speed - closing, left=lane_change(2, -3.6, 0))
    truck = drive([car], 14, speed=speed, config=radar_config(ccc__v_max=speed))
    assert truck.lowest() > -0.3 * 9.81
    assert truck.smallest_gap > 0.8 * (speed - closing)


def test_a_much_slower_car_is_braked_for_as_soon_as_its_side_is_over_the_line():
    truck = drive([Thing(36, 8, left=lane_change(2, 3.6, 0))], 8, speed=15, config=radar_config(ccc__v_max=15))
    assert truck.gaps[4.0] < 8.5  # as its middle crosses the line, too late for any braking
    assert (len(leaders(truck)), truck.smallest_gap > 1) == (2, True)


@pytest.mark.parametrize(("closing", "seconds", "rate"), [(3, 1.5, 0.9), (5, 1.5, 0.9), (5, 2.1, 0.6)])
def test_a_car_that_enters_just_before_the_bumper_reaches_it_is_not_hit(closing, seconds, rate):
    """It would be reached `seconds` after its side touches the line, with its middle barely in the lane."""
    touches = 2 + 0.9 / rate
    car = Thing(closing * (touches + seconds), 12 - closing, left=lane_change(2, 3.6, 0, rate))
    assert drive([car], 8, speed=12, config=radar_config(ccc__v_max=12)).smallest_gap > 0.5


@pytest.mark.parametrize("closing", [3, 6, 10])
@pytest.mark.parametrize("slide", [8.0, 15.0])
def test_a_lorry_whose_echo_slides_to_its_near_corner_is_passed(closing, slide):
    """The echo moves in by half the lorry's width over the last `slide` metres."""
    left = lane_change((40 - slide) / closing, 3.6, 2.3, rate=1.3 * closing / slide)
    truck = drive([Thing(40, 20 - closing, left=left)], 15, speed=20, config=radar_config(ccc__v_max=20))
    assert (leaders(truck), truck.lowest() > -1.0) == ([0], True)


class TestGraceTime:
    def test_a_short_dropout_keeps_the_claim_and_brings_no_firm_braking(self):
        truck = drive([Thing(55, 22, seen=but_for(15, 0.3))], 18, speed=22)
        assert (claimed(truck, after=10), truck.lowest(10) > -1.5) == (True, True)

    @pytest.mark.parametrize("speed", [10, 22])
    def test_a_dropout_brings_firm_braking_and_no_claim_until_the_echo_returns(self, speed):
        truck = drive([Thing(2.5 * speed, speed, seen=but_for(15, 1.5))], 20, speed=speed)
        assert truck.lowest(10) == pytest.approx(-2.5)
        statuses = {command.guard_status for time, command in truck.commands if 16.1 < time < 16.5}
        assert ["radar.grace_time" in status for status in statuses] == [True]
        assert (claimed(truck, after=18), findings(truck), faults(truck)) == (True, set(), set())

    def test_a_longer_dropout_brings_full_braking(self):
        truck = drive([Thing(55, 22, seen=but_for(15, 2.3))], 18, speed=22)
        assert (truck.lowest(10, before=16.7), truck.lowest(16.7)) == (pytest.approx(-2.5), -8)

    @pytest.mark.parametrize("speed", [10, 15, 25])
    def test_a_leader_that_brakes_fully_as_its_echo_goes_is_not_hit_by_an_average_truck(self, speed):
        leader = Thing(5 + 2.2 * speed, speed, accel=after(40, -10.0), seen=but_for(40, 2.2))
        assert drive([leader], 48, speed=speed, config=radar_config(ccc__v_max=26)).smallest_gap > 2

    def test_it_runs_out_even_if_the_radar_falls_silent_meanwhile(self):
        truck = drive([Thing(55, 22, seen=but_for(15, 9))], 18, speed=22, scanning=lambda time: time < 15.5)
        assert truck.lowest(16.7, before=17) == -8

    def test_a_leader_that_was_seen_braking_hard_gets_none(self):
        truck = drive([Thing(55, 22, accel=after(29.5, -10.0), seen=but_for(30, 1.5))], 38, speed=22)
        assert (claimed(truck, after=5), truck.smallest_gap > 1) == (True, True)

    @pytest.mark.parametrize(("accel", "lowest"), [(0.0, -2.5), (-10.0, -8.0)])
    def test_a_radio_that_is_not_matched_is_no_sign_of_a_blocked_radar_but_its_braking_counts(
        self, accel, lowest
    ):
        leader = Thing(55, 20, accel=after(15, accel), seen=but_for(15, 1.5), heard=True)
        truck = drive([leader, Thing(56, 20, left=3.2)], 18, config=radar_config(ccc__v_max=20))
        assert RADAR | RADIO not in {report.sources for report in truck.reports}
        assert truck.lowest(10, before=16) == pytest.approx(lowest)
        assert accel or findings(truck) == set()

    def test_it_cannot_outlast_the_memory_of_the_leader(self):
        with pytest.raises(ConfigError, match=r"radar\.coast_time"):
            radar_config(radar__grace_time=3.0)


def test_a_somewhat_slower_car_that_cuts_in_brings_no_firm_braking():
    truck = drive([Thing(42, 16, left=lane_change(2, -3.6, 0))], 12, config=radar_config(ccc__v_max=20))
    assert 0.9 < truck.smallest_gap / 20 < 1.4
    assert truck.lowest() > -2.6


def test_a_sender_that_another_vehicle_hides_is_no_sign_of_a_blocked_radar():
    hidden = Thing(95, 20, heard=True, seen=lambda time: time > 7.4)
    truck = drive([Thing(55, 20, left=lane_change(5, 0, 3.6)), hidden], 10, config=radar_config(ccc__v_max=20))
    assert {command.finding for time, command in truck.commands if time > 1} == {""}


def test_a_crawling_car_that_pulls_in_just_ahead_is_seen_coming_and_not_hit():
    car = Thing(42, 3, left=lane_change(3, -3.6, 0))
    truck = drive([car], 10, speed=9.5, config=radar_config(ccc__v_max=9.5))
    assert truck.gaps[5.0] < 11  # as it crosses the line
    assert truck.smallest_gap > 1


def test_neighbours_are_passed():
    truck = drive([Thing(80, 15, left=-3.0), Thing(5, 28, left=3.0)], 15, speed=25)
    assert (leaders(truck), truck.lowest() > -0.3) == ([0], True)


def test_the_next_vehicle_is_known_before_the_leader_leaves():
    truck = drive([Thing(190, 10), Thing(60, 22, left=lane_change(5, 0, 3.6))], 30, speed=22)
    first, second = leaders(truck)
    handover = next(place for place, report in enumerate(truck.reports) if report.id == second)
    before, then = truck.reports[handover - 1 : handover + 1]
    assert (before.id, before.next_speed) == (first, pytest.approx(10, abs=0.1))
    assert then.gap == pytest.approx(before.next_gap, abs=1)
    assert truck.lowest() > HARD
    assert claimed(truck)


@pytest.mark.parametrize(
    ("heard", "settings", "keeps_the_claim"),
    [(True, {}, True), (False, {"radar__grace_time": 0.0}, True), (False, {}, False)],
)
def test_a_leader_that_brakes_fully_in_a_dropout_is_not_hit(heard, settings, keeps_the_claim):
    leader = Thing(60, 22, accel=after(30, -10.0), seen=but_for(30, 1.5), heard=heard)
    truck = drive([leader], 40, speed=22, config=radar_config(**settings))
    assert truck.smallest_gap > 1
    assert (truck.speed < 1, faults(truck), claimed(truck, after=5)) == (True, set(), keeps_the_claim)


@pytest.mark.parametrize(("grace_time", "hard"), [(0.0, HARD), (1.8, -2.5)])
def test_the_radio_carries_the_radar_through_a_dropout(grace_time, hard):
    config = radar_config(radar__grace_time=grace_time)
    alone, paired = (
        drive([Thing(55, 20, seen=but_for(15, 0.9), heard=h)], 20, config=config).lowest(10)
        for h in (False, True)
    )
    assert alone <= hard
    assert paired > -0.5


def test_the_radio_tells_of_braking_first():
    def reacts_at(heard):
        truck = drive([Thing(55, 20, accel=after(10, -4.0), heard=heard)], 12)
        return next(report.time for report in truck.reports if report.accel < -2)

    assert reacts_at(True) < reacts_at(False) - 0.2


def test_losing_the_radio_lengthens_the_gap_smoothly_and_says_so():
    truck = drive([Thing(50, 20, heard=lambda time: time < 50)], 80)
    assert 1 < truck.gaps[79.0] - truck.gaps[49.0] < 5
    assert truck.lowest(45) > -0.5
    assert claimed(truck, after=5)
    assert (truck.reports[900].sources, truck.reports[-1].sources) == (RADAR | RADIO, RADAR)
    assert "its radio is lost" in truck.tracker.health(truck.time).reason


def test_losing_the_radar_leaves_the_radio_a_longer_gap_and_no_claim():
    truck = drive([Thing(50, 20, heard=True, radio_error=1.5)], 60, scanning=lambda time: time < 30)
    assert truck.gaps[59.0] > truck.gaps[29.0] + 2
    assert (truck.lowest(25) > -1.5, faults(truck), truck.command.claim_holds) == (True, set(), False)
    assert "the radar sees nothing" in truck.command.finding


@pytest.mark.parametrize("radio_error", [-3.0, 3.0])
def test_a_wrong_match_never_lengthens_the_gap(radio_error):
    """The sender has no echo, places itself in the lane, and speeds away in the leader's dropout."""
    neighbour = Thing(55, 20, left=1.0, accel=after(15, 2.0), seen=False, heard=True, radio_error=radio_error)
    truck = drive([Thing(55, 20, seen=but_for(15, 1.5)), neighbour], 20)
    assert any(report.sources == RADAR | RADIO for report in truck.reports)
    assert all(report.gap <= truck.gaps[report.time] + 0.05 for report in truck.reports if report.time > 1)
    assert max(report.speed for report in truck.reports) <= 20.01


def test_a_sender_that_fits_two_objects_is_matched_to_neither():
    truck = drive([Thing(55, 20, heard=True), Thing(56, 20, left=3.2)], 8)
    assert {report.sources for report in truck.reports if report.time > 1} == {RADAR}


@pytest.mark.parametrize("things", [[], [Thing(60, 25)]])
def test_a_silent_radar_is_no_clear_road(things):
    truck = drive(things, 16, speed=25, scanning=lambda time: time < 5)
    assert (faults(truck), truck.speed) == ({"stale_lead"}, 0)
    assert truck.position < 5 * 25 + 110
    assert truck.tracker.health(truck.time).reason == "the radar is silent"


def test_a_leader_that_vanishes_in_plain_view_is_no_clear_road():
    truck = drive([Thing(55, 20, seen=lambda time: time < 5)], 15)
    assert not any(report.lane_empty for report in truck.reports)
    assert (faults(truck), truck.speed) == ({"stale_lead"}, 0)
    assert "vanished" in truck.tracker.health(truck.time).reason


def test_a_standing_leader_too_near_to_be_seen_is_not_driven_into():
    truck = drive([Thing(5, 0, seen=lambda time: time < 3)], 12, speed=0)
    assert truck.position == 0


def test_a_radar_that_is_covered_on_an_empty_road_is_no_clear_road():
    posts = [Thing(40.0 * number, 0, left=6.0, seen=lambda time: time < 5) for number in range(1, 12)]
    truck = drive(posts, 16, speed=25)
    assert (faults(truck), truck.speed, truck.position < 5 * 25 + 110) == ({"stale_lead"}, 0, True)
    assert "covered" in truck.tracker.health(truck.time).reason


def test_the_last_posts_of_a_road_leave_it_clear():
    truck = drive([Thing(100, 0, left=6.0), Thing(101, 0, left=-6.0)], 8, speed=25)
    assert (faults(truck), truck.lowest() > -0.3) == (set(), True)


def test_a_blocked_radar_is_found_out_by_a_sender_in_plain_view():
    truck = drive([Thing(100, 15, seen=False, heard=True)], 25)
    assert truck.reports[-1].caveats & RADAR_BLIND
    assert truck.smallest_gap > 25
    assert "does not see it" in truck.tracker.health(truck.time).reason


class TestOneCoarseTarget:
    config = radar_config(radar__source="acc1")

    def test_no_target_is_cruised_into_without_a_claim_or_an_alarm(self):
        truck = drive([Thing(55, 20, seen=lambda time: time < 5)], 25, config=self.config)
        assert (truck.speed, faults(truck)) == (pytest.approx(25, abs=0.3), set())
        assert truck.lowest(4) > -1
        assert (truck.command.claim_holds, truck.command.finding) == (False, "")
        assert "standing vehicle" in truck.command.guard_status

    def test_a_target_that_is_dropped_as_it_stops_is_still_stopped_for(self):
        leader = Thing(40, 12, accel=after(3, -2.0), seen=lambda time: time < 8)
        truck = drive([leader], 20, speed=12, config=self.config)
        assert (truck.speed, truck.smallest_gap > 1) == (0, True)

    def test_its_coarseness_lengthens_the_gap(self):
        coarse, fine = (drive([Thing(55, 20)], 40, config=c).gaps[39.0] for c in (self.config, radar_config()))
        assert coarse > fine + 1


def test_a_stray_echo_just_short_of_the_leader_does_not_starve_it_of_its_own():
    def depths(time):
        return (-5.3, 0.0) if 4 <= time < 4.06 else (0.0, 0.9)

    truck = drive([Thing(60, 20, depths=depths)], 10)
    assert (len(leaders(truck)), faults(truck)) == (1, set())


@pytest.mark.parametrize(("nearer", "slower"), [(0.5, 1.9), (2.0, 1.3), (2.0, 1.9), (4.0, 1.7)])
def test_a_slower_ghost_just_short_of_the_leader_is_not_taken_for_its_braking(nearer, slower):
    ghost = Thing(55 - nearer + 8 * slower, 20 - slower, seen=lambda time: 8 <= time < 8.19)
    truck = drive([Thing(55, 20), ghost], 10, config=radar_config(ccc__v_max=20))
    assert min(report.speed for report in truck.reports) > 19.9
    assert (findings(truck), truck.lowest(7) > -0.5) == (set(), True)


def test_a_leader_that_a_ghost_drew_off_its_echoes_finds_them_again():
    ghost = Thing(20 - 5.95 + 8 * 0.7, 6.3, seen=lambda time: 8 <= time < 8.19)
    truck = drive([Thing(20, 7), ghost], 14, speed=7, config=radar_config(ccc__v_max=7))
    assert (faults(truck), truck.reports[-1].gap) == (set(), pytest.approx(truck.gaps[13.9], abs=3))


def test_a_slower_vehicle_just_short_of_the_leader_is_not_lost_among_its_echoes():
    truck = drive([Thing(53 + 8 * 1.3, 18.7, seen=lambda time: time >= 8), Thing(55, 20)], 8.6)
    assert truck.reports[-1].gap <= truck.gaps[truck.reports[-1].time] + 0.05


def test_a_hidden_vehicle_does_not_adopt_a_stray_echo():
    hidden, stray = Thing(30, 3, seen=lambda time: time < 3), Thing(19, 0, seen=lambda time: 4.5 <= time < 4.56)
    truck = drive([Thing(14, 3), hidden, stray], 9, speed=3)
    assert (len(leaders(truck)), faults(truck)) == (1, set())


def test_a_standing_leader_whose_speed_reads_below_zero_is_no_fault():
    truck = drive([Thing(9, 0, speed_error=-0.3, heard=True, seen=but_for(4, 0.3))], 6, speed=0)
    assert faults(truck) == set()
