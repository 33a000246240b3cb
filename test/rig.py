"""Driving the real multi-process graph from a test."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from cbf_acc.logs.profile import LeaderProfile

PATIENCE = 60.0  # [s] only a hung graph takes this long
CBF_ACC = [
    sys.executable,
    "-c",
    "import sys; del sys.path[0]; from cbf_acc.cli.main import main; sys.exit(main())",
]


def leader(times, speeds):
    grid = np.arange(0.0, times[-1] + 1e-9, 0.01)
    return LeaderProfile("test", 0.01, np.interp(grid, times, speeds))


def until(session, condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up at: {session.status}"
        session.poll(0.005)


def listen(session, message_type, topic):
    """A list that fills with the topic's messages."""
    from cbf_acc.nodes import qos

    heard = []
    session.node.create_subscription(message_type, topic, heard.append, qos.OBSERVER)
    return heard


def call(session, service_type, name, request):
    client = session.node.create_client(service_type, name)
    until(session, client.service_is_ready)
    answer = client.call_async(request)
    until(session, answer.done)
    session.node.destroy_client(client)
    return answer.result()


def set_parameter(session, node, name, value):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
    return call(session, SetParameters, f"{node}/set_parameters", request).results[0]


def start_cli(*words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*CBF_ACC, *map(str, words)], **pipes)


def wait_for_line(process, words):
    assert any(words in line for line in process.stderr), f"ended without saying '{words}'"


def children_of(process):
    return [int(pid) for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False
