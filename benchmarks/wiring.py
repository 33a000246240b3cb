"""What the graph's wiring costs before any node computes: relays that carry our messages, beside a bare one."""

import os
import select
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import can
import numpy as np

from benchmarks.children import HERE, child
from benchmarks.graph_bench import Probe
from benchmarks.relay import HOPS, ROUTES
from benchmarks.row import Row
from cbf_acc.errors import SetupError
from cbf_acc.links.pty_adapter import PtyAdapter

WARM_UP, SECONDS, TURN = 15.0, 60.0, 0.015  # [s]
LABELS = {"messages": "our messages, one reader each", "readers": "our messages and all their readers"}
SPEED_FRAME = can.Message(arbitration_id=0x18FEBF0B, data=[0] * 8)


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        probes = {route: Probe(stack.enter_context(PtyAdapter(Path(name) / route))) for route in ROUTES}
        for route, reads in ROUTES.items():
            for node in range(len(reads)):
                where = f"wiring_{os.getpid()}/{route}", Path(name) / route
                stack.enter_context(child(HERE / "relay.py", node, "events", *where, route))
        _take_turns(probes, WARM_UP)
        latencies = _take_turns(probes, SECONDS)
    if silent := [route for route, times in latencies.items() if np.median(times) > 1e3 * TURN]:
        raise SetupError(f"the relay '{silent[0]}' does not answer; is cbf_acc installed in this environment?")
    return [
        Row(
            f"{HOPS} hops with {label}, p{share}",
            "ms",
            float(np.percentile(latencies[route], share)),
            "bare relay",
            float(np.percentile(latencies["bare"], share)),
        )
        for route, label in LABELS.items()
        for share in (50, 90, 99)
    ]


def _take_turns(probes: dict[str, Probe], seconds: float) -> dict[str, list[float]]:
    for probe in probes.values():
        probe.latencies.clear()
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for probe in probes.values():
            probe.ask(SPEED_FRAME)
            due = probe.sent + TURN
            while select.select([probe.bus], [], [], max(due - time.monotonic(), 0.0))[0]:
                now = time.monotonic()
                if probe.bus.recv(0.0):
                    probe.answered(now)
    return {route: probe.latencies for route, probe in probes.items()}
