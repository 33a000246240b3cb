"""The real graph beside bare rclpy relays, at the same time: frame in to frame out, and memory.

This process is the truck. Its reported speed flips between two values, which flips the torque asked for;
the latency runs from writing the speed frame to reading the first TSC1 that has flipped.
"""

import os
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from socket import SOCK_DGRAM, socket
from typing import Any

import can
import numpy as np

from benchmarks.memory import resident_megabytes
from benchmarks.row import Row
from cbf_acc import Config
from cbf_acc.errors import SetupError
from cbf_acc.j1939.frame import Frame, pgn_of
from cbf_acc.logs.profile import LeaderProfile
from cbf_acc.nodes.can_link import to_message
from cbf_acc.nodes.graph import LOOPBACK, Request, free_port, loopback_environment, plan_graph
from cbf_acc.nodes.processes import Processes
from cbf_acc.nodes.pty_adapter import PtyAdapter
from cbf_acc.sim.scenario import Leg, Scenario
from cbf_acc.sim.wires import Wires

SECONDS, WARM_UP = 120.0, 15.0
BEAT, SPEED, FLIP = 0.01, 15.0, 0.1
TSC1, EBC2 = 0, 65215
RELAY_BEATS = {"default": 3, "events": 7}  # of the ten in a speed period; ours is 0
STALL = 0.01  # [s] this process waking so late means that the machine stalled


@dataclass
class Probe:
    bus: PtyAdapter
    sent: float = 0.0  # when the unanswered frame went out
    latencies: list[float] = field(default_factory=list)

    def answered(self, now: float) -> None:
        if self.sent:
            self.latencies.append(1e3 * (now - self.sent))
            self.sent = 0.0

    def ask(self, message: can.Message) -> None:
        self.answered(time.monotonic())  # never answered: count the whole wait
        self.sent = time.monotonic()
        self.bus.send(message)


class Bench:
    def __init__(self, config: Config, ours: Probe, relays: dict[str, Probe]) -> None:
        far_leader = Leg(0.0, 150.0, LeaderProfile("steady", 1.0, np.full(2, SPEED)))
        self._wires = Wires(
            config, Scenario("latency", (far_leader,), 1e6, SPEED), time.monotonic(), time.time()
        )
        self._ours, self._relays, self._port = ours, relays, config.v2v.port
        self._beats, self._start, self._sign, self._torque = 0, time.monotonic(), 1, 0.0
        self.stalls = 0

    @property
    def engaged(self) -> bool:
        return self._wires.ecus.in_control

    def run(self, seconds: float, air: socket) -> None:
        end, probes = time.monotonic() + seconds, [self._ours, *self._relays.values()]
        while time.monotonic() < end:
            due = self._start + BEAT * self._beats
            ready = select.select([probe.bus for probe in probes], [], [], max(due - time.monotonic(), 0))[0]
            now = time.monotonic()
            for probe in probes:
                while probe.bus in ready and (message := probe.bus.recv(0.0)):
                    self._heard(probe, message, now)
            if now >= due:
                self.stalls += now - due > STALL
                self._beat(due, air)

    def _heard(self, probe: Probe, message: can.Message, now: float) -> None:
        if probe is not self._ours:
            probe.answered(now)
            return
        self._wires.ecus.on_frame(Frame(message.arbitration_id, bytes(message.data)), self._wires.time)
        if pgn_of(message.arbitration_id) == TSC1:
            torque = message.data[3] + (message.data[5] & 7) / 8
            if (torque - self._torque) * self._sign < -3.0:
                probe.answered(now)
            self._torque = torque

    def _beat(self, due: float, air: socket) -> None:
        wires, phase = self._wires, self._beats % 10
        self._beats += 1
        wires.advance(due)
        self._sign *= -1 if phase == 0 else 1
        wires.truck.speed = SPEED + FLIP * self._sign
        for datagram in wires.datagrams_due(due):
            air.sendto(datagram, (LOOPBACK, self._port))
        for frame in wires.ecus.frames_due(due):
            (self._ours.ask if pgn_of(frame.arbitration_id) == EBC2 else self._ours.bus.send)(to_message(frame))
        for name, probe in self._relays.items():
            if phase == RELAY_BEATS[name]:
                probe.ask(can.Message(arbitration_id=0x18FEBF0B, data=[self._beats % 256] * 8))


@contextmanager
def _child(*words: object) -> Iterator["subprocess.Popen[bytes]"]:
    environment = os.environ | loopback_environment() | {"OPENBLAS_NUM_THREADS": "1"}
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": "/"}
    with subprocess.Popen([sys.executable, *map(str, words)], env=environment, **quiet) as child:
        try:
            yield child
        finally:
            child.kill()


def run() -> list[Row]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        probes = {
            name: Probe(stack.enter_context(PtyAdapter(folder / name))) for name in ("ours", *RELAY_BEATS)
        }
        ours = probes.pop("ours")
        wiring = {"can.interface": "slcan", "can.channel": str(folder / "ours"), "v2v.port": free_port()}
        config = Config.load(overrides=wiring | {"ccc.v_max": SPEED + 0.7, "envelope.speed_error": 0.3})
        graph = stack.enter_context(
            closing(plan_graph(Request("truck", config, namespace=f"bench_{os.getpid()}")))
        )
        graph.environment = loopback_environment()
        nodes, script = Processes(graph), Path(__file__).with_name("relay.py").absolute()
        stack.callback(nodes.stop)
        nodes.start()
        hops = {
            (name, hop): stack.enter_context(
                _child(script, hop, name, f"{graph.namespace}/{name}", folder / name)
            )
            for name in probes
            for hop in range(3)
        }
        bench, air = Bench(config, ours, probes), stack.enter_context(socket(type=SOCK_DGRAM))
        bench.run(WARM_UP, air)
        with _child("-m", "cbf_acc", "engage", "--namespace", graph.namespace):
            bench.run(WARM_UP, air)
        if not bench.engaged:
            raise SetupError("the graph did not engage; is cbf_acc installed in this environment?")
        for probe in (ours, *probes.values()):
            probe.latencies.clear()
        bench.stalls = 0
        bench.run(SECONDS, air)
        memory = {name: resident_megabytes(child.pid) for name, child in nodes.by_name.items()}
        bare = resident_megabytes(hops["default", 1].pid)

    missed = sum(latency > 1e3 * config.control.period for latency in ours.latencies)
    note = f"{missed} of {len(ours.latencies)} over a period; the machine stalled {bench.stalls} times"
    rows = [
        Row(
            f"CAN frame in to frame out, p{share}",
            "ms",
            float(np.percentile(ours.latencies, share)),
            f"bare relay, {name} executor",
            float(np.percentile(probe.latencies, share)),
            at_most=1.5 if share == 99 else None,
            note=note if share == 99 else "",
            failure=note if share == 99 and missed > bench.stalls else "",
        )
        for name, probe in probes.items()
        for share in (50, 99)
    ]
    return rows + [
        Row(f"{name} memory", "MB", size, "bare node", bare, at_most=1.5) for name, size in memory.items()
    ]
