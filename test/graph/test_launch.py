"""`cbf-acc launch`, as its users run it."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from rig import CBF_ACC, PATIENCE, children_of, is_running, start_cli, wait_for_line
from rosbags.highlevel import AnyReader

from cbf_acc.logs.recording import read_bag

pytestmark = pytest.mark.graph


def verdict_of(process):
    out, err = process.communicate(timeout=2 * PATIENCE)
    assert process.returncode == 0, err
    assert "Traceback" not in err
    return json.loads(out)


def test_the_graph_matches_the_offline_loop_and_leaves_a_bag_and_a_plot(cli, tmp_path):
    bag, plot = tmp_path / "bag", tmp_path / "run.png"
    live = verdict_of(start_cli("launch", "sim", "--duration", 11, "--json", "--bag", bag, "--plot", plot))
    offline = json.loads(cli("simulate", "--duration", 11, "--json")[1])
    assert not live["contact"]
    assert live["gap_min"] == pytest.approx(offline["gap_min"], abs=0.5)
    assert live["duration_s"] == pytest.approx(11.0, abs=0.1)
    speeds = read_bag(bag)["truth"]["speed"]
    assert not speeds[list(speeds).index(0.0) :].any()  # it stops once
    assert plot.read_bytes().startswith(b"\x89PNG")
    with AnyReader([bag]) as reader:
        names = {connection.topic.rpartition("/")[2] for connection in reader.connections}
        assert all(reader.deserialize(data, connection.msgtype) for connection, _, data in reader.messages())
    driving = {"lead", "ground_speed", "ego", "nominal", "command", "engagement"}
    assert names == driving | {
        "truth",
        "settings",
        "diagnostics",
        "cruise",
        "snapshots",
        "datagrams",
        "can_frames",
    }
    assert list(read_bag(bag)["engagement"]["state"])[-2:] == ["engaged", "disengaged"]
    assert (
        json.loads(cli("report", bag, "--json", "--out", tmp_path / "r.html")[1])["gap_min"] == live["gap_min"]
    )
    assert cli("check", bag)[0] == 0
    assert_snapshots_give_way_to_new_speeds(read_bag(bag))


def assert_snapshots_give_way_to_new_speeds(recording):
    """Unless a stall has made one overdue: then its step is late, or the one before had a new speed too."""
    commands, snapshots = recording["command"], recording["snapshots"]
    new_speed = np.diff(commands["observation.speed_stamp"]) > 0.0
    on_time = np.diff(commands["observation.time"]) < 0.03
    taken = snapshots["step"][snapshots["topic"] == "command"]
    assert len(taken) >= 10
    assert not set(taken) & set(commands["step"][2:][new_speed[1:] & on_time[1:] & ~new_speed[:-1]])


def test_a_real_hard_stop(cli, recordings):
    words = ["--leader", recordings / "clean/truck_1_leader.csv", "--start", 175, "--end", 196, "--json"]
    live, offline = verdict_of(start_cli("launch", "sim", *words)), json.loads(cli("simulate", *words)[1])
    assert not live["contact"]
    assert live["gap_min"] == pytest.approx(offline["gap_min"], abs=0.5)


def test_a_loaded_truck_at_25_m_s_stops_short_when_the_radio_dies_as_the_leader_brakes(tmp_path):
    leader = tmp_path / "leader.csv"
    leader.write_text(
        "time_s,speed_mps\n" + "".join(f"{t / 10},{min(max(45 - t, 0), 25)}\n" for t in range(131))
    )
    settings = [
        "ccc.v_max=30",
        "sim.blackout_start=1.95",
        "sim.blackout_length=99",
        "sim.brake=4",
        "sim.delay=0.65",
    ]
    words = [word for setting in settings for word in ("--set", setting)]
    live = verdict_of(start_cli("launch", "sim", "--config", "loaded", "--leader", leader, "--json", *words))
    assert live["lead_speed_max"] == 25.0
    assert live["gap_min"] > 1.0
    assert live["speed_end"] == 0.0


def test_two_simulations_at_once_keep_to_themselves(tmp_path):
    runs = []
    for speed in (6, 15):
        (tmp_path / f"{speed}.csv").write_text(
            f"time_s,speed_mps\n0,{speed}\n1,{speed}\n2,{speed}\n3,{speed}\n"
        )
        words = [
            "--leader",
            tmp_path / f"{speed}.csv",
            "--bag",
            tmp_path / str(speed),
            "--set",
            "can.channel=can0",
        ]
        runs.append(start_cli("launch", "sim", "--json", *words))
    for speed, run in zip((6, 15), runs, strict=True):
        assert verdict_of(run)["lead_speed_max"] == speed
        recording = read_bag(tmp_path / str(speed))
        assert recording["lead"]["speed"] == pytest.approx(speed, abs=0.03)
        assert recording.config.can.interface == "slcan"


def test_a_scenario_with_a_cut_in_and_a_cut_out_runs_through_the_graph(tmp_path):
    (tmp_path / "lanes.yaml").write_text(
        "duration: 8\nleaders:\n- {speed: 15}\n- {at: 1, gap: 14, speed: 15}\n- {at: 4, gap: 60, speed: 15}\n"
    )
    live = verdict_of(
        start_cli("launch", "sim", "--scenario", tmp_path / "lanes.yaml", "--json", "--bag", tmp_path / "b")
    )
    assert live["scenario"]["passed"]
    assert live["decided_by"]["guard_recovery"] > 0
    assert read_bag(tmp_path / "b")["lead"]["gap"][-1] == pytest.approx(live["gap_end"], abs=1.5)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "launcher killed"])
def test_stopping_ends_every_process_and_closes_the_bag(tmp_path, number):
    run = start_cli("launch", "sim", "--leader", "stop_and_go", "--bag", tmp_path / "bag", "--json")
    wait_for_line(run, "m  leader")
    nodes = children_of(run)
    run.send_signal(number)
    if number == signal.SIGINT:
        assert verdict_of(run)["duration_s"] < 30
        assert read_bag(tmp_path / "bag")["engagement"]["reason"][-1] == "shut down"
    else:
        run.communicate(timeout=PATIENCE)
    deadline = time.monotonic() + PATIENCE
    while any(map(is_running, nodes)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert len(nodes) == 6
    assert read_bag(tmp_path / "bag").notes == ()


def test_a_missing_can_channel_is_a_clear_error(namespace, tmp_path):
    words = ["--namespace", namespace, "--can-interface", "slcan", "--can-channel", tmp_path / "absent"]
    run = start_cli("launch", "replay", *words)
    _, err = run.communicate(timeout=PATIENCE)
    assert run.returncode == 2
    assert f"cannot open CAN channel {tmp_path / 'absent'}" in err
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("parameter", "words"),
    [
        ("filter.epso:=1", "did you mean filter.eps0"),
        ("filter.eps0:=-1", "filter.eps0 is -1, outside its range"),
        ("executer:=single_threaded", "did you mean executor"),
    ],
)
def test_a_node_started_by_hand_refuses_a_bad_parameter_by_name(parameter, words):
    start = CBF_ACC[2].replace("cbf_acc.cli.main", "cbf_acc.nodes.safety_filter")
    command = [sys.executable, "-c", start, "--ros-args", "-p", "ccc.A:=1", "-p", "radar.frame_id:=theirs"]
    command += ["-p", "robot_name:=theirs", "-p", parameter]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 2
    assert words in result.stderr
    assert "Traceback" not in result.stderr
