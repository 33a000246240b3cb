import json

import numpy as np
import pytest
from workbench_drives import drive, leader, rows_of, through_the_nodes

from cbf_acc.logs.recording import Recording, write_bag
from cbf_acc.studies.check import birth, check

# The guard decides the first seconds, and the barrier the rest.
SLOWING = leader((0, 16), (6, 16), (10, 6), (26, 6))


@pytest.fixture(scope="module")
def graph():
    config, topics, _ = drive(SLOWING)
    return config, through_the_nodes(config, topics)


def test_an_offline_run_is_reproduced_through_a_fault():
    config, topics, summary = drive(settings={"sim.blackout_start": 3.5, "sim.blackout_length": 2.5})
    result = check(Recording(config, topics))
    assert summary.decided_by["stale_lead"] > 0
    assert (result.differing, result.unverifiable, result.notes) == (0, 0, [])


@pytest.mark.parametrize("speed_from", [0.0, 0.2])
@pytest.mark.parametrize("heard_from", [-3.0, -1.23, -0.4])
def test_the_graph_is_reproduced_though_its_first_idle_steps_went_unheard(heard_from, speed_from):
    config, topics, _ = drive(SLOWING)
    topics = rows_of(
        through_the_nodes(config, topics, speed_from), lambda time: (time > heard_from) & (time < 8)
    )
    result = check(Recording(config, topics))
    assert (result.differing, result.unverifiable) == (0, 0)


@pytest.mark.parametrize(
    "keep", [lambda t: t > 2.0, lambda t: (t < 3.0) | (t > 3.03), lambda t: (t < 5.5) | (t > 7.0)]
)
def test_a_late_start_or_lost_rows_are_said_and_raise_no_alarm(graph, keep):
    config, topics = graph
    result = check(Recording(config, rows_of(topics, keep)))
    assert result.differing == 0 < result.unverifiable
    assert ("began after" if not keep(np.float64(0.0)) else "lost rows") in result.notes[0]


@pytest.mark.parametrize("keep", [lambda t: t > -1.0, lambda t: t > 2.0, lambda t: (t < 3.0) | (t > 3.03)])
def test_a_changed_controller_shows_whatever_the_bag_lacks(graph, keep):
    config, topics = graph
    changed = config.updated({"filter.eps0": 0.45})
    assert check(Recording(config, rows_of(topics, keep)), changed).differing > 500
    # Claiming that the bag was made with these settings stands in for a change of the code.
    assert check(Recording(changed, rows_of(topics, keep))).differing > 200


def test_a_changed_guard_shows_in_a_bag_that_began_idle(graph, monkeypatch):
    monkeypatch.setattr(birth, "ROWS_BEFORE", 10)  # as if it had idled for long
    config, topics = graph
    changed = config.updated({"guard.reserve": 0.15, "envelope.gap_error": 0.5})
    result = check(Recording(changed, rows_of(topics, lambda time: time > -1.0)))
    assert (result.differences[0].recorded_reason, result.unverifiable) == ("guard", 0)


def test_one_altered_command_is_found():
    config, topics, _ = drive()
    topics["command"]["accel"][250] += 0.001
    (found,) = check(Recording(config, topics)).differences
    assert (found.time, found.steps, found.recorded - found.now) == pytest.approx((5.0, 1, 0.001))


def test_the_ccc_is_run_again_but_another_planner_is_not():
    config, topics, _ = drive(settings={"filter.mode": "none", "filter.guard": False})
    topics, changed = through_the_nodes(config, topics), config.updated({"ccc.B": 0.6})
    assert check(Recording(config, topics), changed).differing > 50
    topics["nominal"]["observation.time"][:] = 0.0
    assert check(Recording(config, topics), changed).differing == 0


def test_assumed_settings_are_named():
    config, topics, _ = drive()
    assert "defaults were assumed" in check(Recording(config, topics, has_settings=False)).notes[0]


def test_settings_go_on_top_of_the_bags_own(cli, tmp_path):
    config, topics, _ = drive(settings={"filter.eps0": 0.3})
    write_bag(tmp_path / "bag", Recording(config, topics))
    assert cli("check", tmp_path / "bag")[0] == 0
    status, out, _ = cli("check", tmp_path / "bag", "--config", "paper", "--json")
    assert (status, json.loads(out)["changed_settings"]) == (1, {"filter.guard": [True, False]})
    assert cli("check", tmp_path / "bag", "--set", "filter.eps0=0.3001", "--tolerance", "0.01")[0] == 0
    assert cli("check", tmp_path / "bag", "--set", "filter.epsilon=1")[0] == 2
