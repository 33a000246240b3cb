"""What the nodes do when their launcher ends, and what they tell it and /rosout."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from rig import PATIENCE, call, children_of, is_running, leader, listen, set_parameter, start_cli, until

from cbf_acc import Config
from cbf_acc.errors import SetupError
from cbf_acc.launcher.graph import Request, claim_port, plan_graph
from cbf_acc.launcher.outcome import read_summary, verdict
from cbf_acc.launcher.session import open_session
from cbf_acc.logs.recording import read_bag
from cbf_acc.sim.scenario import follow

pytestmark = pytest.mark.graph


def kill_the_launcher(launcher, nodes):
    launcher.kill()


def terminate_every_process(launcher, nodes):
    """As `systemctl stop` does."""
    for pid in [*nodes, launcher.pid]:
        os.kill(pid, signal.SIGTERM)


@pytest.mark.parametrize(
    ("blow", "reasons"),
    [
        (kill_the_launcher, ["the launch has ended"]),
        (terminate_every_process, ["the launch has ended", "the bridge received SIGTERM"]),
    ],
)
def test_the_truck_is_stopped_and_held_until_the_driver_has_it(blow, reasons, namespace, tmp_path):
    from rcl_interfaces.msg import Log
    from std_srvs.srv import Trigger

    from cbf_acc.msg import EgoState
    from cbf_acc.nodes import qos

    with ExitStack() as stack:
        bus = {"can.interface": "slcan", "can.channel": str(tmp_path / "can"), "truck.reference_torque": 2800}
        config = Config.load(overrides=bus | {"v2v.port": claim_port(stack), "sim.loss": 0})
        (tmp_path / "truck.yaml").write_text(config.to_yaml())
        scenario = follow(config, leader([0, 600], [4, 4]))
        bench = stack.enter_context(
            open_session(
                Request("bench", config, scenario, f"{namespace}_bench", can_channel=config.can.channel)
            )
        )
        egos, said = listen(bench, EgoState, f"/{namespace}/ego"), []
        bench.node.create_subscription(Log, "/rosout", said.append, qos.ROSOUT)
        until(bench, (tmp_path / "can").exists)
        words = ["--config", tmp_path / "truck.yaml", "--namespace", namespace, "--bag", tmp_path / "bag"]
        launcher = stack.enter_context(start_cli("launch", "truck", *words))
        stack.callback(launcher.kill)
        until(bench, lambda: egos and (tmp_path / "bag").exists())
        nodes = children_of(launcher)
        stack.callback(interrupt, nodes)
        until(bench, lambda: call(bench, Trigger, f"/{namespace}/engage", Trigger.Request()).success)
        until(bench, lambda: egos[-1].applied)

        blow(launcher, nodes)
        until(bench, lambda: egos[-1].speed == 0.0)
        stood = time.monotonic()
        until(bench, lambda: egos[-1].time > stood + 1.0)
        assert all(map(is_running, nodes))
        assert egos[-1].applied
        assert egos[-1].brake_request < 0.0
        assert np.median([ego.command_accel for ego in egos if ego.time > stood]) == config.control.fault_accel
        alarms = [log.msg for log in said if log.name == f"{namespace}.can_bridge" and log.level == 40]
        assert alarms[-1] in [f"TAKE OVER: fault: {reason}" for reason in reasons]
        with pytest.raises(SetupError, match="a bus takes one"):
            plan_graph(Request("truck", config, namespace=f"{namespace}_again"))

        set_parameter(bench, "simulator", "brake_pedal", 0.2)
        until(bench, lambda: not any(map(is_running, nodes)))
        assert launcher.wait(PATIENCE) == (-signal.SIGKILL if blow is kill_the_launcher else 0)
    assert read_bag(tmp_path / "bag")["engagement"]["reason"][-1] == "the driver braked"


def interrupt(pids):
    for pid in filter(is_running, pids):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGINT)


def test_a_contact_fails_the_verdict_with_the_standard_executor_and_a_real_time_priority(capfd):
    config = Config.load(overrides={"sim.start_gap": 3.0, "sim.brake": 0.5})
    scenario = follow(config, leader([0, 1.5, 9], [15, 0, 0]))
    request = Request(
        "sim", config, scenario, executor="single_threaded", realtime_priority=4, verdict_node=True, watchers=1
    )
    with open_session(request) as session:
        until(session, lambda: session.finished)
        priorities = [
            {
                os.sched_getparam(int(thread)).sched_priority
                for thread in os.listdir(f"/proc/{session.processes.by_name[name].pid}/task")
            }
            for name in ("can_bridge", "safety_filter", "v2v_receiver")
        ]
        session.stop()
        lines, failed = verdict(read_summary(session.graph.summary_file), None, session.failures)
    assert failed
    assert lines[0].startswith("CONTACT after")
    if "can_bridge: warning: real-time priority 4 was refused" not in capfd.readouterr().err:
        assert priorities == [{4}, {3}, {1}]


def test_logging_does_not_wait_for_a_terminal_that_nobody_reads():
    code = """
import sys; del sys.path[0]
import rclpy
from cbf_acc.nodes.console import Console
rclpy.init()
console = Console(rclpy.create_node("talker"))
for _ in range(300):
    console.take_over("x" * 1000)  # five times what a pipe holds
console.close()
"""
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as talker:
        try:
            assert talker.wait(PATIENCE) == 0
        finally:
            talker.kill()
        assert 0 < talker.stderr.read().count(b"TAKE OVER") < 300
