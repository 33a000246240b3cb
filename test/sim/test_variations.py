"""A scenario file's `variations`, against figures worked out by hand."""

import pytest
import yaml

from cbf_acc import CbfAccError
from cbf_acc.sim.loop import closed_loop
from cbf_acc.sim.scenario_file import load_scenario

UNFILTERED = {"filter.mode": "none", "filter.guard": False, "sim.truck": "ideal", "truck.drag": 0.0}


@pytest.fixture
def drive(tmp_path):
    def play(accel, speed=10.0, **variations):
        """For each step's time: the true speed, the wheels' reading, and the GNSS speed's stamp."""
        tree = {"duration": 3, "speed": speed, "planner_accel": accel, "variations": variations}
        tree |= {"leaders": [{"gap": 200, "speed": 10}], "settings": UNFILTERED}
        (tmp_path / "case.yaml").write_text(yaml.safe_dump(tree))
        case = load_scenario(tmp_path / "case.yaml")
        return {
            round(seen.time, 2): (world.truck.speed, seen.speed, seen.ground_speed_stamp)
            for world, seen, _ in closed_loop(case.config, case.scenario)
        }

    return play


def test_the_wheels_are_off_by_their_size_slip_and_offset_and_blind_at_a_crawl(drive):
    steps = drive(-2.0, 6.0, wheel_scale=-0.02, wheel_slip=0.025, wheel_offset=-0.1, wheel_blind_speed=1.2)
    assert steps[1.0][:2] == pytest.approx((4.0, 4.0 * 0.98 * 0.95 - 0.1))
    assert steps[2.5][:2] == pytest.approx((1.0, 0.0))


def test_a_reading_of_the_wheels_stands_until_the_next(drive):
    steps = drive(-2.0, wheel_period=0.1)
    assert [steps[time][1] for time in (0.0, 0.98, 1.0, 1.08, 1.1)] == pytest.approx([10.0, 8.2, 8.0, 8.0, 7.8])


def test_the_gnss_speed_ends(drive):
    assert drive(0.0, gnss_until=1.05)[3.0][2] == pytest.approx(1.0)


def test_a_stall_skips_steps_and_brings_full_braking_once_the_command_has_expired(drive):
    steps = drive(0.0, stall_start=1.01, stall_length=0.28, stall_interval=1.0)
    assert [time for time in steps if 1.0 <= time <= 1.3 or 2.0 <= time <= 2.3] == [1.0, 1.3, 2.0, 2.3]
    assert steps[1.3][0] == pytest.approx(10.0 - 8.0 * (0.3 - 0.05))


def test_the_truck_changes_and_changes_back(drive):
    steps = drive(1.0, change_start=0.99, change_interval=1.0, gain=0.5, bias=-0.2, delay=0.4)
    speeds = [steps[time][0] for time in (1.0, 1.4, 2.0)]
    assert speeds == pytest.approx([11.0, 11.0 + 0.8 * 0.4, 11.32 + 0.3 * 0.6])
    assert steps[3.0][0] == pytest.approx(speeds[-1] + 1.0)


def test_a_stall_without_end_is_refused(drive):
    with pytest.raises(CbfAccError, match="stall_length"):
        drive(0.0, stall_start=1.0, stall_length=1.0, stall_interval=1.0)
