"""The fault matrix: each fault strikes the real graph just before the leader stops at 10 m/s^2.

Outcomes are asserted. Reaction times depend on the machine, so they are only printed: run with -s.
"""

import glob
import math
import resource
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from rig import leader, listen, set_parameter, until
from rosbags.rosbag2 import Reader

from cbf_acc import Config
from cbf_acc.launcher.graph import Request
from cbf_acc.launcher.session import open_session
from cbf_acc.logs.recording import read_bag
from cbf_acc.sim.scenario import follow

pytestmark = pytest.mark.graph

FAULT_AT, BRAKES_AT, END = 0.7, 1.0, 6.5  # [s]
CONFIG = Config.load(overrides={"sim.loss": 0})
SCENARIO = follow(CONFIG, leader([0, BRAKES_AT, BRAKES_AT + 1.6, END], [16, 16, 0, 0]))
# Only the radar can tell of this leader.
WITH_RADAR = CONFIG.updated({"radar.source": "topic"})
UNCONNECTED = replace(SCENARIO, legs=(replace(SCENARIO.legs[0], has_radio=False),))

# libfaketime 0.9.10 makes Python's sleep fail, so that one call goes past it.
PLAIN_SLEEP = b"""
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>
int clock_nanosleep(int clock, int flags, const void *until, void *left) {
    return syscall(SYS_clock_nanosleep, clock, flags, until, left) ? errno : 0;
}
"""


@dataclass
class Outcome:
    session: object
    struck: float
    states: list
    diagnostics: list
    bag: Path

    @property
    def summary(self):
        return self.session.summary

    def said(self, node):
        return [s for array in self.diagnostics for s in array.status if s.name.endswith(node)]

    def assert_stopped_short(self, takeover):
        assert self.summary.gap_min > CONFIG.envelope.standstill_gap
        assert self.summary.speed_end < 1.0
        assert self.summary.duration_s == pytest.approx(END, abs=0.1)
        requests = [warning for warning in self.summary.warnings if warning.startswith("takeover")]
        assert [takeover in request for request in requests] == ([True] if takeover else [])


@pytest.fixture
def strike(tmp_path, request):
    from diagnostic_msgs.msg import DiagnosticArray

    from cbf_acc.msg import EgoState, Engagement

    def run(fault, on_start=lambda graph: None, config=CONFIG, scenario=SCENARIO):
        bag = tmp_path / "bag"
        with open_session(Request("sim", config, scenario, bag=str(bag), watchers=1), on_start) as session:
            egos, states = listen(session, EgoState, "ego"), listen(session, Engagement, "engagement")
            diagnostics = listen(session, DiagnosticArray, "diagnostics")
            until(session, lambda: session.summary.duration_s >= FAULT_AT)
            struck = time.monotonic()
            fault(session)
            until(session, lambda: session.finished)
        braked = min((ego.time for ego in egos if ego.brake_request <= -2.5), default=math.nan) - struck
        asked = min((state.time for state in states if state.takeover_request), default=math.nan) - struck
        print(
            f"\n{request.node.name}: brakes {braked:.2f} s, takeover request {asked:.2f} s, "
            f"smallest gap {session.summary.gap_min:.1f} m"
        )
        return Outcome(session, struck, states, diagnostics, bag)

    return run


def signal_to(node, number):
    return lambda session: session.processes.by_name[node].send_signal(number)


def test_no_fault(strike):
    outcome = strike(lambda session: None)
    outcome.assert_stopped_short(takeover="")
    assert outcome.session.failures == []
    assert all(outcome.said(process.name) for process in outcome.session.graph.processes)
    counters = {item.key: int(item.value) for item in outcome.said("simulator")[-1].values}
    assert counters["accepted"] > 300
    assert counters["bad_checksums"] == counters["bad_counters"] == 0


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
@pytest.mark.parametrize(
    ("node", "reason"),
    [("v2v_receiver", "stale_lead"), ("ccc_controller", "invalid_nominal"), ("safety_filter", "no commands")],
)
def test_a_node_upstream_of_the_bridge(strike, node, reason, number):
    outcome = strike(signal_to(node, number))
    outcome.assert_stopped_short(takeover=reason)
    assert outcome.session.failures == ([f"{node} was killed by SIGKILL"] if number == signal.SIGKILL else [])


def test_a_filter_held_up_for_a_tenth_of_a_second_brings_no_hard_braking():
    from cbf_acc.msg import EgoState, SafeCommand

    cruise = follow(CONFIG, leader([0, 7], [20, 20]))
    with open_session(Request("sim", CONFIG, cruise, watchers=1), lambda graph: None) as session:
        egos, commands = listen(session, EgoState, "ego"), listen(session, SafeCommand, "command")
        process, stalls = session.processes.by_name["safety_filter"], []
        for moment in (2.0, 3.5, 5.0):
            until(session, lambda moment=moment: session.summary.duration_s >= moment)
            began = time.monotonic()
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.1)
            process.send_signal(signal.SIGCONT)
            stalls.append(began)
        until(session, lambda: session.finished)
    times, judged = np.array([command.observation.time for command in commands]), 0
    for began in stalls:
        pause = np.diff(times[(times > began - 0.3) & (times < began + 0.6)]).max()
        assert pause >= 0.09
        if pause < 0.2:  # a busy machine may have held it up for much longer than we did
            judged += 1
            assert not any(ego.brake_request < -3.5 for ego in egos if began < ego.time < began + 0.6)
    assert judged


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_the_bridge_itself_cannot_be_mended(strike, number):
    outcome = strike(signal_to("can_bridge", number))
    assert outcome.summary.contact
    assert "stale_speed" in outcome.said("safety_filter")[-1].message
    assert outcome.summary.decided_by["stale_speed"] > 0


def test_the_driver_can_still_brake_when_the_bridge_has_died(strike):
    def fault(session):
        session.processes.by_name["can_bridge"].kill()
        until(session, lambda: session.state == "TAKE OVER")
        set_parameter(session, "simulator", "brake_pedal", 1.0)

    assert not strike(fault).summary.contact


def test_radio_silence(strike):
    strike(lambda session: set_parameter(session, "simulator", "radio_silent", True)).assert_stopped_short(
        "stale_lead"
    )


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_the_tracker(strike, number):
    outcome = strike(signal_to("tracker", number), config=WITH_RADAR, scenario=UNCONNECTED)
    outcome.assert_stopped_short(takeover="stale_lead")
    assert outcome.session.failures == (["tracker was killed by SIGKILL"] if number == signal.SIGKILL else [])


def test_radar_silence(strike):
    def silence(session):
        set_parameter(session, "simulator", "radar_silent", True)

    outcome = strike(silence, config=CONFIG.updated({"radar.source": "ars408"}), scenario=UNCONNECTED)
    outcome.assert_stopped_short(takeover="stale_lead")
    assert outcome.said("radar_receiver")


def test_can_silence(strike):
    strike(lambda session: set_parameter(session, "simulator", "can_silent", True)).assert_stopped_short(
        "speed"
    )


@pytest.mark.parametrize("kind", ["bsm", "garbage"])
def test_radio_flood(strike, kind):
    floods = []

    def prepare(graph):
        words = [Path(__file__).with_name("flood.py"), graph.config.v2v.port, kind, END - FAULT_AT]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        floods.append(subprocess.Popen([sys.executable, *map(str, words)], **pipes))
        floods[0].stdout.readline()

    try:
        outcome = strike(lambda session: floods[0].stdin.close(), prepare)
    finally:
        floods[0].kill()
        floods[0].wait()
        floods[0].stdout.close()
    assert outcome.summary.gap_min > CONFIG.envelope.standstill_gap
    assert outcome.session.failures == []
    assert int({item.key: item.value for item in outcome.said("v2v_receiver")[-1].values}["received"]) > 5000


@pytest.mark.parametrize("step", ["-3600", "+3600"])
def test_wall_clock_step(strike, step, tmp_path, monkeypatch):
    library = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    if not library:
        pytest.skip("stepping the nodes' wall clock needs Debian's libfaketime")
    offset, staged = tmp_path / "offset", tmp_path / "staged"
    offset.write_text("+0")
    staged.write_text(step)
    plain_sleep = tmp_path / "sleep.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", plain_sleep], input=PLAIN_SLEEP, check=True)
    faked = {
        "LD_PRELOAD": f"{plain_sleep} {library[0]}",
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_CACHE_DURATION": "1",
    }
    faked |= {
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
        "FAKETIME_DISABLE_SHM": "1",
    }
    outcome = strike(lambda session: staged.replace(offset), lambda graph: graph.environment.update(faked))
    outcome.assert_stopped_short(takeover="")
    stamps = [array.header.stamp.sec for array in outcome.diagnostics]
    assert stamps[-1] - stamps[0] == pytest.approx(int(step), abs=100)
    assert np.ptp(read_bag(outcome.bag)["command"]["log_time_ns"]) < 100e9


def test_sim_time_without_a_clock(strike):
    def use_sim_time(graph):
        for process in graph.processes:
            process.parameters.write_text(process.parameters.read_text() + "    use_sim_time: true\n")

    outcome = strike(lambda session: None, use_sim_time)
    outcome.assert_stopped_short(takeover="")
    assert {array.header.stamp.sec for array in outcome.diagnostics} == {0}
    assert read_bag(outcome.bag)["command"]["log_time_ns"].min() > 1e18


def test_full_disk(strike):
    def fill(session):
        resource.prlimit(session.processes.by_name["recorder"].pid, resource.RLIMIT_FSIZE, (4096, 4096))

    outcome = strike(fill)
    outcome.assert_stopped_short(takeover="")
    assert "Recording has stopped" in outcome.said("recorder")[-1].message
    assert outcome.session.failures == ["the recorder could not write the whole bag"]
    assert len(read_bag(outcome.bag)["command"]["accel"]) > 20


def test_recorder_killed(strike):
    outcome = strike(signal_to("recorder", signal.SIGKILL))
    outcome.assert_stopped_short(takeover="")
    lost = outcome.struck - read_bag(outcome.bag)["command"]["observation.time"][-1]
    print(f"the bag lacks the last {lost:.2f} s")
    assert lost <= 0.2
    with Reader(outcome.bag) as reader:
        assert sum(1 for _ in reader.messages()) > 100
