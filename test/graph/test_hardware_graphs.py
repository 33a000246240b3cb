"""The `truck` and `replay` graphs, against the simulated truck started separately."""

import json
import math
import socket
import time
from contextlib import ExitStack, closing, contextmanager

import pytest
from rig import PATIENCE, call, leader, listen, set_parameter, start_cli, until

from cbf_acc import Config
from cbf_acc.launcher.graph import Request, claim_port, plan_graph
from cbf_acc.launcher.processes import Processes
from cbf_acc.launcher.session import open_session
from cbf_acc.sim.broadcast import Broadcaster, road_point
from cbf_acc.sim.scenario import follow

pytestmark = pytest.mark.graph


@pytest.fixture
def new_port():
    with ExitStack() as claims:
        yield lambda: claim_port(claims)


@pytest.fixture
def config(tmp_path, new_port):
    bus = {"can.interface": "slcan", "can.channel": str(tmp_path / "can"), "truck.reference_torque": 2800}
    return Config.load(overrides=bus | {"v2v.port": new_port(), "sim.loss": 0})


@pytest.fixture
def bench(config, namespace, tmp_path):
    @contextmanager
    def start():
        scenario = follow(config, leader([0, 600], [12, 12]))
        request = Request("bench", config, scenario, f"{namespace}_bench", can_channel=config.can.channel)
        with closing(plan_graph(request)) as graph:
            processes = Processes(graph)
            processes.start()
            try:
                deadline = time.monotonic() + PATIENCE
                while not (tmp_path / "can").exists():
                    assert time.monotonic() < deadline
                    time.sleep(0.05)
                yield f"/{graph.namespace}/simulator"
            finally:
                processes.stop()

    return start


def ask(session, service):
    from std_srvs.srv import Trigger

    return call(session, Trigger, service, Trigger.Request())


def engage(session):
    until(session, lambda: ask(session, "engage").success)
    until(session, lambda: session.state == "engaged")


def diagnostics_of(session, topic):
    """A function that waits for a fresh diagnosis on `topic`, and gives its values."""
    from diagnostic_msgs.msg import DiagnosticArray

    heard = listen(session, DiagnosticArray, topic)

    def latest():
        heard.clear()
        until(session, lambda: heard)
        return {item.key: item.value for item in heard[-1].status[0].values}

    return latest


def test_a_drive_from_the_first_check_to_an_unplugged_adapter(bench, config, namespace, tmp_path):
    from rcl_interfaces.srv import DescribeParameters

    (tmp_path / "truck.yaml").write_text(config.to_yaml())
    plugged = bench()
    simulator = plugged.__enter__()
    try:
        doctor = start_cli("doctor", "--config", tmp_path / "truck.yaml", "--duration", 2, "--json")
        findings = {
            f["subject"]: f["verdict"] for f in json.loads(doctor.communicate(timeout=PATIENCE)[0])["findings"]
        }
        assert (findings["ecus"], findings["radio"], findings["ros"]) == ("ok", "ok", "ok")

        with open_session(Request("truck", config, namespace=namespace)) as session:
            ecus = diagnostics_of(session, simulator.replace("simulator", "diagnostics"))
            until(session, lambda: session.summary.duration_s > 0.5 and session.state)
            assert session.state == "disengaged"
            assert ecus()["accepted"] == "0"

            set_parameter(session, simulator, "brake_pedal", 0.01)
            until(session, lambda: session.summary.speed_end < 11.98)
            assert ask(session, "engage").message == "the brake pedal is pressed"
            set_parameter(session, simulator, "brake_pedal", 0)
            until(
                session,
                lambda: start_cli("engage", "--namespace", namespace).communicate()[0].startswith("engaged"),
            )
            until(session, lambda: session.state == "engaged")

            assert not set_parameter(session, "safety_filter", "filter.guard", False).successful
            assert "disengage" in set_parameter(session, "v2v_receiver", "pin", "0000BEEF").reason
            request = DescribeParameters.Request(names=["filter.eps0"])
            described = call(
                session, DescribeParameters, "safety_filter/describe_parameters", request
            ).descriptors[0]
            assert "[s^3/m]" in described.description
            assert described.floating_point_range[0].from_value == 0.001

            for pedal, value, state in (
                ("accelerator", 0.1, "overridden"),
                ("accelerator", 0, "engaged"),
                ("brake_pedal", 0.1, "disengaged"),
            ):
                set_parameter(session, simulator, pedal, value)
                until(session, lambda state=state: session.state == state)
            set_parameter(session, simulator, "brake_pedal", 0)
            assert ecus()["accepted"] == ecus()["accepted"] != "0"
            assert session.state == "disengaged"

            engage(session)
            plugged.__exit__(None, None, None)
            until(session, lambda: session.state == "TAKE OVER")
            plugged = bench()
            plugged.__enter__()
            until(session, lambda: "bus" not in ask(session, "engage").message)
            assert session.failures == []
    finally:
        plugged.__exit__(None, None, None)


def test_shadow_mode_computes_but_never_transmits(bench, config, namespace):
    from cbf_acc.msg import EgoState

    with (
        bench() as simulator,
        open_session(Request("truck", config.updated({"can.shadow": True}), namespace=namespace)) as session,
    ):
        egos = listen(session, EgoState, "ego")
        until(session, lambda: session.summary.duration_s > 0.5)
        assert "can.shadow" in ask(session, "engage").message
        assert diagnostics_of(session, simulator.replace("simulator", "diagnostics"))()["accepted"] == "0"
        assert math.isfinite(egos[-1].torque_request)


def test_replay_places_the_leader_on_engagement_and_ends_once_the_driver_has_the_truck(
    bench, config, namespace
):
    scenario = follow(config, leader([0, 0.5, 2.5, 6.0], [12, 12, 0, 0]))  # the truck needs 5.5 s to stop
    with bench(), open_session(Request("replay", config, scenario, namespace)) as session:
        # Discovery can take seconds, and the first gap is sent only once.
        until(session, lambda: session.node.count_publishers(f"/{namespace}/truth"))
        engage(session)
        until(session, lambda: session.state == "TAKE OVER")
        assert not session.finished
        assert session.summary.gap_start == pytest.approx(scenario.legs[0].gap, abs=0.2)
        assert session.summary.gap_min > 1.0
        assert session.summary.speed_end < 1.0
        ask(session, "disengage")
        until(session, lambda: session.finished)


def test_another_planner_feeds_the_filter_through_one_topic():
    from cbf_acc.msg import NominalCommand, SafeCommand

    config = Config.load(overrides={"filter.mode": "none"})
    scenario = follow(config, leader([0, 1, 2.2, 5], [12, 12, 0, 0]))
    with open_session(Request("sim", config, scenario, nominal_topic="reckless", watchers=1)) as session:
        planner = session.node.create_publisher(NominalCommand, "reckless", 1)
        session.node.create_timer(0.002, lambda: planner.publish(NominalCommand(accel=2.0)))
        commands = listen(session, SafeCommand, "command")
        until(session, lambda: session.finished)
    assert "ccc_controller" not in session.processes.by_name
    assert session.summary.gap_min > 1.0
    driving = [command for command in commands if command.observation.applied]
    assert {command.nominal for command in driving} == {2.0}
    assert len(driving) < 55 * (driving[-1].observation.time - driving[0].observation.time)


def test_the_truck_s_position_can_come_from_a_navsatfix(bench, config, namespace, new_port):
    from sensor_msgs.msg import NavSatFix

    from cbf_acc.msg import LeadState

    by_fix = config.updated({"v2v.own_position": "navsatfix", "v2v.port": new_port(), "v2v.own_latency": 0})
    car, start = Broadcaster(0xCA5, 4.0), time.time()
    with (
        bench(),
        open_session(Request("truck", by_fix, namespace=namespace)) as session,
        socket.socket(type=socket.SOCK_DGRAM) as air,
    ):
        fixes, leads = session.node.create_publisher(NavSatFix, "fix", 1), listen(session, LeadState, "lead")

        def broadcast():
            now = time.time()
            fix = NavSatFix(position_covariance_type=NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN)
            fix.status.status, (fix.latitude, fix.longitude) = 0, road_point(12 * (now - start))
            fix.header.stamp.sec, fix.header.stamp.nanosec = int(now), int(now % 1 * 1e9)
            fixes.publish(fix)
            air.sendto(car.message(12 * (now - start) + 45, 12.0, 0.0, now), ("127.0.0.1", by_fix.v2v.port))

        session.node.create_timer(0.1, broadcast)
        until(session, lambda: len(leads) > 5)
    for_lateness = 12.0 * by_fix.v2v.fix_lateness
    assert leads[-1].gap == pytest.approx(45 - 2 - by_fix.v2v.antenna_to_front - for_lateness, abs=0.2)


def test_a_replay_that_crashes_stops_the_truck_and_does_not_let_go_of_it(bench, config, namespace):
    with (
        bench(),
        open_session(
            Request("replay", config, follow(config, leader([0, 600], [12, 12])), namespace)
        ) as session,
    ):
        engage(session)
        session.processes.by_name["leader_replay"].kill()
        until(session, lambda: session.state == "TAKE OVER")
        assert session.failures == ["leader_replay was killed by SIGKILL"]
        assert session.engaged
        assert not session.finished
