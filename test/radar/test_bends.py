"""Standing objects where a bend begins or ends: the yaw rate tells of that only once the truck is there."""

import cmath
import itertools

import pytest
from radar.follower import PERIOD, Follower

START = 220  # [m] of the transition
REVERSAL = {"before": 1 / 600, "radius": -600, "transition": 180}


def enter_bend(along, left, radius=500.0, transition=150.0, rail=None, before=0.0, seen_from=160):
    """A standing object, `along` metres beyond the start of the transition. Returns the truck and its gap.

    `rail` is the offset and the spacing of a row of posts. `before` is the curvature up to the transition.
    """
    shares = [min(max(metre - START, 0) / transition, 1) for metre in range(1000)]
    curvatures = [before + share * (1 / radius - before) for share in shares]
    headings = list(itertools.accumulate(curvatures))
    points = list(itertools.accumulate(cmath.exp(1j * heading) for heading in headings))
    places = [(START + along, left), *((metre, rail[0]) for metre in (range(0, 700, rail[1]) if rail else ()))]
    things = [points[metre] + 1j * offset * cmath.exp(1j * headings[metre]) for metre, offset in places]
    truck = Follower(25.0)
    while truck.time < 26 and truck.position < START + along + 10:
        metre, share = int(truck.position), truck.position % 1
        here, heading = (a[metre] + (a[metre + 1] - a[metre]) * share for a in (points, headings))
        seen = [(thing - here) * cmath.exp(-1j * heading) for thing in things]
        truck.yaw_rate = curvatures[metre] * truck.speed
        in_view = [place for place in seen if 0 < place.real < seen_from]
        rates = [(place, -truck.speed - 1j * truck.yaw_rate * place) for place in in_view]
        truck.scan([(1, place.real, place.imag, rate.real, rate.imag) for place, rate in rates])
        truck.advance(truck.time + PERIOD)
    return truck, START + along - truck.position


@pytest.mark.parametrize("along", [90, 110, 130, 200])
def test_a_standing_vehicle_on_a_motorway_is_stopped_for_inside_the_claim(along):
    truck, gap = enter_bend(along, 0.0)
    assert (truck.speed < 1, gap > 1) == (True, True)
    assert all(command.claim_holds for _, command in truck.commands)


@pytest.mark.parametrize(("along", "rail"), [(90, None), (110, None), (90, (-3.0, 12))])
def test_in_a_sharper_transition_it_is_seen_late_and_still_stopped_for(along, rail):
    truck, gap = enter_bend(along, 0.0, radius=400, transition=100, rail=rail)
    assert (truck.speed < 1, gap > 1) == (True, True)


@pytest.mark.parametrize("along", [90, 110, 130])
def test_a_lone_post_outside_the_bend_earns_gentle_braking_at_most(along):
    truck, _ = enter_bend(along, -5.0)
    assert all(report.lane_empty for report in truck.reports)
    assert truck.lowest() > -1.3


@pytest.mark.parametrize("rail", [(-3.0, 8), (-3.0, 25)])
def test_a_guard_rail_that_crosses_the_predicted_path_brings_no_braking(rail):
    truck, _ = enter_bend(200, -30.0, rail=rail)
    assert truck.lowest() > -0.3


@pytest.mark.parametrize("along", range(145, 170, 5))
def test_a_post_that_the_path_sweeps_off_as_a_bend_reverses_is_no_leader(along):
    truck, _ = enter_bend(along, 5.6, seen_from=106, **REVERSAL)
    assert all(report.lane_empty for report in truck.reports)
    assert truck.lowest(5) > -1.3


@pytest.mark.parametrize("left", [-0.8, 0.0, 0.8])
@pytest.mark.parametrize("along", [150, 170, 190, 210, 230])
def test_a_standing_vehicle_where_a_bend_reverses_is_stopped_for(along, left):
    truck, gap = enter_bend(along, left, **REVERSAL)
    assert (truck.speed < 1, gap > 1) == (True, True)
