"""The truck, its radio and its radar, in real time, around the graph and the relays.

While it is `flipping`, the wheel speed reads a little high and low by turns, which flips the torque asked for.
A latency runs from writing the speed frame to reading the first TSC1 that has flipped.
"""

import select
import time
from dataclasses import dataclass, field
from socket import socket

import can

from cbf_acc import Config
from cbf_acc.j1939.frame import Frame, pgn_of
from cbf_acc.links.places import LOOPBACK
from cbf_acc.links.pty_adapter import PtyAdapter
from cbf_acc.links.python_can import to_message
from cbf_acc.sim.moves import Move, scripted
from cbf_acc.sim.scenario import Actor, Leg, Scenario
from cbf_acc.sim.vehicles import LANE_WIDTH
from cbf_acc.sim.wires import Wires

BEAT, SPEED, FLIP = 0.01, 15.0, 0.1
FAR_GAP, LATER_SPEED = 75.0, 12.0  # [m] at which only the set speed matters; [m/s] which brings the leader near
NEIGHBOURS = (20.0, 50.0, 95.0)  # [m] ahead, in each of the two lanes beside. The nearest have radios
TSC1, EBC2, CCVS1 = 0, 65215, 65265
# The truck's clock is not the computer's. If it were, the start would decide for a whole run whether a node's
# timer or a radio's message falls on our speed frame, or on a relay's. This way each meets all of them in turn.
BUS_CLOCK = 1.0 - 1.0 / 900  # it loses one speed period in 90 s
RELAY_BEATS = {"default": 3, "events": 7}  # of the ten in a speed period; ours is 0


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


def traffic(slowing_at: float) -> Scenario:
    profile = scripted("traffic", SPEED, [Move(slowing_at, LATER_SPEED, 1.0)], slowing_at + 10.0)
    neighbours = tuple(
        Actor(0.0, gap, profile, has_radio=gap == NEIGHBOURS[0], left=left)
        for gap in NEIGHBOURS
        for left in (-LANE_WIDTH, LANE_WIDTH)
    )
    return Scenario("bench", (Leg(0.0, FAR_GAP, profile),), 1e6, SPEED, actors=neighbours)


class Bench:
    def __init__(
        self,
        config: Config,
        scenario: Scenario,
        probes: dict[str, Probe],
        radar: PtyAdapter,
        air: socket,
    ) -> None:
        self.flipping = True
        self._wires = Wires(config, scenario, time.monotonic(), time.time(), BEAT)
        self._ours, self._relays = probes["ours"], {name: probes[name] for name in RELAY_BEATS}
        self._radar, self._air, self._port = radar, air, config.v2v.port
        self._beats, self._start, self._sign, self._torque = 0, self._wires.time, 1, 0.0

    @property
    def engaged(self) -> bool:
        return self._wires.ecus.in_control

    def run(self, seconds: float) -> None:
        end, probes = time.monotonic() + seconds, [self._ours, *self._relays.values()]
        while time.monotonic() < end:
            due = self._start + BEAT * self._beats / BUS_CLOCK
            ready = select.select([probe.bus for probe in probes], [], [], max(due - time.monotonic(), 0))[0]
            now = time.monotonic()
            for probe in probes:
                while probe.bus in ready and (message := probe.bus.recv(0.0)):
                    self._heard(probe, message, now)
            if now >= due:
                self._beat(due)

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

    def _beat(self, due: float) -> None:
        wires, phase, bus_time = self._wires, self._beats % 10, self._start + BEAT * self._beats
        self._beats += 1
        wires.advance(due)
        self._sign *= -1 if phase == 0 else 1
        wires.ecus.speed_offset = FLIP * self._sign * self.flipping
        for datagram in wires.datagrams_due(due):
            self._air.sendto(datagram, (LOOPBACK, self._port))
        while message := self._radar.recv(0.0):
            wires.on_radar_frame(message.arbitration_id, due)
        for scanned in wires.radar_frames_due(due):
            self._radar.send(to_message(scanned, extended=False))
        for frame in wires.frames_due(bus_time):
            if pgn_of(frame.arbitration_id) == CCVS1:  # without its speed, which would smooth the flips away
                frame = frame._replace(data=frame.data[:1] + b"\xff\xff" + frame.data[3:])
            (self._ours.ask if pgn_of(frame.arbitration_id) == EBC2 else self._ours.bus.send)(to_message(frame))
        for name, probe in self._relays.items():
            if phase == RELAY_BEATS[name]:
                probe.ask(can.Message(arbitration_id=0x18FEBF0B, data=[self._beats % 256] * 8))
