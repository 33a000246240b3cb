"""The real graph, with radar and display, beside bare rclpy relays: latency, processor, memory, late ticks.

First the truck cruises, and all but the last are measured. Then it closes up to its leader, and follows it
while twice as many busy processes run as there are cores.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from socket import SOCK_DGRAM, socket
from typing import Any, NamedTuple

import numpy as np

from benchmarks.children import HERE, child
from benchmarks.graph_bench import RELAY_BEATS, SPEED, Bench, Probe, traffic
from benchmarks.row import Row
from benchmarks.usage import processor_seconds, resident_megabytes
from cbf_acc import Config
from cbf_acc.errors import SetupError
from cbf_acc.launcher.graph import Request, claim_port, loopback_environment, plan_graph
from cbf_acc.launcher.processes import Processes
from cbf_acc.links.pty_adapter import PtyAdapter
from cbf_acc.logs.recording import Recording, read_bag
from cbf_acc.studies.endurance.logbook import BRAKING_GAP, HARD_BRAKING

WARM_UP, ENGAGE_TIMEOUT, SETTLING, SECONDS, CLOSING_UP, BUSY_SECONDS = 10.0, 30.0, 3.0, 90.0, 15.0, 40.0
SETTINGS = {
    "ccc.v_max": SPEED,
    # Uphill, so that the engine answers both flips and the brakes neither.
    "sim.grade": 0.05,
    "truck.grade": 0.05,
    "envelope.speed_error": 0.3,
    "can.interface": "slcan",
    "radar.source": "ars408",
    "radar.interface": "slcan",
    # Whatever brakes the truck here is to be the computer's doing.
    "sim.radar_dropout_length": 0.0,
    "sim.radar_ghost_length": 0.0,
}
ONLOOKERS = ("recorder", "display")  # the truck drives without them
MISSED = 1.7  # periods between commands; the filter's own timer steps in at 1.75

Span = tuple[float, float]


class Measured(NamedTuple):
    latencies: dict[str, list[float]]  # [ms] by route
    processor: dict[str, float]  # [% of a core] by node
    memory: dict[str, float]  # [MB] by node
    quiet: Span
    busy: Span


def run(realtime_priority: int = 0) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measured, recording = _measure(folder, realtime_priority), read_bag(folder / "bag")
        stalls = [float(line) for log in folder.glob("stalls_*") for line in log.read_text().split()]
    rows = _latency_rows(measured.latencies)
    ticks = _within(recording["command"]["observation.time"], measured.quiet)
    late = _late(ticks, recording)
    in_stalls = sum(any(abs(stall - tick) < 0.05 for stall in stalls) for tick in late)
    others = len(late) - in_stalls
    note = f"of {len(ticks)} ticks, {in_stalls} late while the machine stalled and {others} otherwise"
    rows[-1] = replace(rows[-1], note=note, failure=note if others else "")
    return [*rows, *_usage_rows(measured), _busy_row(recording, measured.busy)]


def _latency_rows(latencies: dict[str, list[float]]) -> list[Row]:
    return [
        Row(
            f"CAN frame in to frame out, p{share}",
            "ms",
            float(np.percentile(latencies["ours"], share)),
            f"bare relay, {executor} executor",
            float(np.percentile(latencies[executor], share)),
            at_most=1.3 if share == 99 else None,
        )
        for executor in RELAY_BEATS
        for share in (50, 99)
    ]


def _usage_rows(measured: Measured) -> Iterator[Row]:
    processor, memory = measured.processor, measured.memory
    driving = [node for node in processor if node not in (*ONLOOKERS, "bare")]
    shares = ", ".join(f"{node} {processor[node]:.1f}" for node in driving)
    total = sum(processor[node] for node in driving)
    yield Row("driving nodes' processor", "%", total, "one core", 100.0, at_most=0.5, note=shares)
    for node in ONLOOKERS:
        yield Row(f"{node} processor", "%", processor[node], "one core", 100.0)
    for node in driving:
        yield Row(f"{node} memory", "MB", memory[node], "bare node", memory["bare"], at_most=1.5)


def _within(times: Any, span: Span) -> Any:
    return times[(times > span[0]) & (times < span[1])]


def _late(ticks: Any, recording: Recording) -> Any:
    return ticks[1:][np.diff(ticks) > MISSED * recording.config.control.period]


def _busy_row(recording: Recording, span: Span) -> Row:
    """The leader keeps its speed meanwhile, so any hard braking is the cost of lateness."""
    ticks, ego = _within(recording["command"]["observation.time"], span), recording["ego"]
    hard = _within(ego["time"][ego["brake_request"] <= -HARD_BRAKING], span)
    brakings = int(np.sum(np.diff(hard, prepend=-np.inf) > BRAKING_GAP))
    speeds = ego["speed"][(ego["time"] > span[0]) & (ego["time"] < span[1])]
    engagement, control = recording["engagement"], recording.config.control
    takeovers = sorted(set(engagement["reason"][engagement["takeover_request"].astype(bool)]))
    note = (
        f"{len(_late(ticks, recording))} of {len(ticks)} ticks late; "
        f"hard braking asked {brakings} times, for {len(hard) * control.period:.2f} s in all; "
        f"speed {speeds.min():.1f} to {speeds.max():.1f} m/s"
    )
    return Row(
        f"longest wait for a tick, {2 * len(os.sched_getaffinity(0))} busy processes",
        "ms",
        1e3 * float(np.diff([span[0], *ticks, span[1]]).max()),
        "a command's longest validity",
        1e3 * control.hold_limit,
        note=note,
        failure=f"{note}; takeover in this run: {', '.join(takeovers)}" if takeovers else "",
    )


def _measure(folder: Path, priority: int) -> Measured:
    with ExitStack() as stack:
        channels = {"can.channel": str(folder / "ours"), "radar.channel": str(folder / "radar")}
        config = Config.load(overrides=SETTINGS | channels | {"v2v.port": claim_port(stack)})
        probes = {
            name: Probe(stack.enter_context(PtyAdapter(folder / name))) for name in ("ours", *RELAY_BEATS)
        }
        radar, air = stack.enter_context(PtyAdapter(folder / "radar")), socket(type=SOCK_DGRAM)
        namespace = f"bench_{os.getpid()}"
        pids = _start_graph(stack, config, namespace, folder, priority) | {
            "bare": _start_relays(stack, namespace, folder)
        }
        bench = Bench(config, traffic(SETTLING + SECONDS + 1.0), probes, radar, stack.enter_context(air))
        _engage(bench, namespace)

        for probe in probes.values():
            probe.latencies.clear()
        used = {name: processor_seconds(pid) for name, pid in pids.items()}
        quiet = _run(bench, SECONDS)
        processor = {name: 100 * (processor_seconds(pid) - used[name]) / SECONDS for name, pid in pids.items()}
        latencies = {name: list(probe.latencies) for name, probe in probes.items()}
        memory = {name: resident_megabytes(pid) for name, pid in pids.items()}

        bench.flipping = False
        bench.run(CLOSING_UP)
        with ExitStack() as load:
            for _ in range(2 * len(os.sched_getaffinity(0))):
                load.enter_context(child(HERE / "busy.py", BUSY_SECONDS))
            busy = _run(bench, BUSY_SECONDS)
        bench.run(1.0)
    return Measured(latencies, processor, memory, quiet, busy)


def _run(bench: Bench, seconds: float) -> Span:
    start = time.monotonic()
    bench.run(seconds)
    return start, time.monotonic()


def _start_graph(
    stack: ExitStack, config: Config, namespace: str, folder: Path, priority: int
) -> dict[str, int]:
    request = Request(
        "truck",
        config,
        namespace=namespace,
        bag=str(folder / "bag"),
        display_port=0,
        realtime_priority=priority,
    )
    graph = stack.enter_context(closing(plan_graph(request)))
    graph.environment = loopback_environment()
    nodes = Processes(graph)
    stack.callback(nodes.stop)
    nodes.start()
    return {name: node.pid for name, node in nodes.by_name.items()}


def _start_relays(stack: ExitStack, namespace: str, folder: Path) -> int:
    """And the sentinels. Returns the process id of a hop that only forwards."""
    hops = [
        stack.enter_context(child(HERE / "relay.py", hop, name, f"{namespace}/{name}", folder / name))
        for name in RELAY_BEATS
        for hop in range(3)
    ]
    for core in os.sched_getaffinity(0):
        stack.enter_context(child(HERE / "sentinel.py", core, folder / f"stalls_{core}"))
    return hops[1].pid


def _engage(bench: Bench, namespace: str) -> None:
    bench.run(WARM_UP)
    deadline = time.monotonic() + ENGAGE_TIMEOUT
    while not bench.engaged:
        if time.monotonic() > deadline:
            raise SetupError("the graph did not engage; is cbf_acc installed in this environment?")
        with child("-m", "cbf_acc", "engage", "--namespace", namespace) as operator:
            while operator.poll() is None and not bench.engaged:
                bench.run(0.1)
        bench.run(0.5)
    bench.run(SETTLING)
