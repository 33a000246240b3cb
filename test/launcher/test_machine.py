"""What a launch shares with the rest of the machine: DDS, buses, signals and Python's packages."""

import os
import signal
from contextlib import ExitStack

import pytest

from cbf_acc.errors import SetupError, require
from cbf_acc.launcher.dds import plan_dds
from cbf_acc.launcher.outcome import failure_of
from cbf_acc.nodes.claims import claim, claim_for_bridge
from cbf_acc.nodes.ending import Ending, false_interrupt


@pytest.fixture
def environment(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("ROS_", "RMW_", "FAST", "CYCLONE")):
            monkeypatch.delenv(name)
    return monkeypatch.setenv


def test_a_stock_environment_is_kept_on_loopback_without_a_warning(environment):
    environment("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    plan = plan_dds("auto", simulated=False)
    assert plan.environment["FASTDDS_DEFAULT_PROFILES_FILE"].endswith("dds_loopback.xml")
    assert plan.warnings == []


def test_a_discovery_server_is_overridden_aloud_or_kept_on_request(environment):
    environment("ROS_DISCOVERY_SERVER", "127.0.0.1:11811")
    plan = plan_dds("auto", simulated=False)
    assert plan.environment["ROS_DISCOVERY_SERVER"] == ""
    assert "ROS_DISCOVERY_SERVER=127.0.0.1:11811 is overridden" in plan.warnings[0]
    kept = plan_dds("environment", simulated=False)
    assert kept.environment == {}
    assert "can engage the truck" in kept.warnings[0]


def test_a_cyclone_uri_does_not_open_the_graph(environment):
    environment("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    environment("CYCLONEDDS_URI", "buffers.xml")
    plan = plan_dds("auto", simulated=False)
    assert plan.environment == {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
    assert "CYCLONEDDS_URI is kept" in plan.warnings[0]


@pytest.mark.parametrize(
    ("choice", "simulated", "kept"), [("auto", False, True), ("auto", True, False), ("loopback", False, False)]
)
def test_an_own_fast_dds_profile_is_kept_on_the_truck_alone(environment, choice, simulated, kept):
    environment("FASTRTPS_DEFAULT_PROFILES_FILE", "mine.xml")
    plan = plan_dds(choice, simulated)
    assert ("FASTRTPS_DEFAULT_PROFILES_FILE" not in plan.environment) == kept
    assert "FASTRTPS_DEFAULT_PROFILES_FILE" in plan.warnings[0]


def test_a_bus_takes_one_bridge_under_any_name_and_so_does_a_namespace(tmp_path):
    adapter, link, place = tmp_path / "ttyUSB0", tmp_path / "by_id", f"claims_{os.getpid()}"
    link.symlink_to(adapter)
    with ExitStack() as held:
        claim_for_bridge("slcan", str(adapter), f"/{place}", held)
        with pytest.raises(SetupError, match="a bus takes one"):
            claim_for_bridge("slcan", f"{link}@115200", f"{place}_2", held)
        with pytest.raises(SetupError, match=f"running under /{place}"):
            claim_for_bridge("slcan", str(tmp_path / "ttyUSB1"), place, held)
    with ExitStack() as held:
        claim_for_bridge("slcan", str(link), place, held)


@pytest.mark.parametrize("launcher_lives", [True, False])
def test_a_signalled_node_outstays_the_bridge_unless_the_signal_was_for_it_alone(tmp_path, launcher_lives):
    place = f"ending_{os.getpid()}"
    with ExitStack() as launcher, ExitStack() as bridge:
        claim(str(tmp_path), launcher)
        claim_for_bridge("slcan", str(tmp_path / "can"), place, bridge)
        ending = Ending(str(tmp_path), place)
        ending.look([], 0.0)
        assert not ending.reason
        if not launcher_lives:
            launcher.close()
        ending.look([signal.SIGTERM], 1.0)
        assert not ending.may_follow_bridge(2.0)
        assert ending.may_follow_bridge(60.0) == launcher_lives
        bridge.close()
        assert ending.may_follow_bridge(2.0)


def test_the_sigint_of_a_parent_s_shutdown_is_no_ctrl_c_but_the_next_one_is(tmp_path):
    with ExitStack() as launcher:
        claim(false_interrupt(str(tmp_path)), launcher)
        ending = Ending(str(tmp_path), "unused")
        ending.look([signal.SIGINT], 0.0)
    ending.look([signal.SIGINT], 1.0)
    assert (ending.reason, ending.interrupted) == ("the launch has ended", False)
    ending.look([signal.SIGINT, signal.SIGINT], 2.0)
    assert ending.interrupted


@pytest.mark.parametrize(
    ("name", "status", "stopping", "failure"),
    [
        ("simulator", 0, False, ""),
        ("tracker", 0, False, "tracker ended with status 0"),
        ("tracker", 0, True, ""),
        ("tracker", -signal.SIGINT, True, ""),
        ("tracker", -signal.SIGKILL, True, "tracker was killed by SIGKILL"),
        ("can_bridge", 2, False, "can_bridge refused to start"),
        ("can_bridge", 1, True, "can_bridge ended with status 1"),
    ],
)
def test_which_ends_are_failures(name, status, stopping, failure):
    assert failure_of(name, status, stopping) == failure


def test_the_advice_on_a_missing_package_names_it_alone():
    with pytest.raises(SetupError, match="run `pip install no_such_plotter` in"):
        require("no_such_plotter.figures", "The report")
