"""The world at the wires: encoded BSMs on the air and ECUs on the bus. Time is an argument.

It cruises until the bridge takes control, and the scenario starts at that instant.
"""

import heapq
import math
from dataclasses import dataclass

from cbf_acc.config import Config
from cbf_acc.control.steady import steady_gap
from cbf_acc.logs.profile import LeaderProfile
from cbf_acc.sim.broadcast import Broadcaster
from cbf_acc.sim.ecus import Ecus
from cbf_acc.sim.radio import LOST, latency_of, make_radio
from cbf_acc.sim.scenario import Leg, Scenario
from cbf_acc.sim.truck import advance_truck, make_truck
from cbf_acc.sim.world import speed_at

STEP = 0.002  # [s]
BSM_PERIOD = 0.1  # [s]
OWN_PHASE = 0.04  # [s] no two radios send in step
TRUCK_LENGTH, CAR_LENGTH = 7.0, 4.6  # [m]
TRUCK_ID, FIRST_CAR_ID = 0x7C0C0001, 0x1EAD0001
LANE_CHANGE_SPEED, LANE_CHANGE_WIDTH = 4.0, 8.0  # [m/s], [m]


@dataclass
class Car:
    radio: Broadcaster
    rear: float  # [m] along the road
    speed: float
    profile: LeaderProfile | None = None  # without one it keeps its speed
    profile_start: float = 0.0
    accel: float = 0.0
    sideways: float = 0.0  # [m] out of the lane

    def advance(self, elapsed: float) -> None:
        speed = self.speed
        if self.profile:
            speed = speed_at(self.profile.speeds, self.profile.step, elapsed - self.profile_start)
        self.rear += 0.5 * (self.speed + speed) * STEP
        self.accel, self.speed = (speed - self.speed) / STEP, speed


class Wires:
    def __init__(self, config: Config, scenario: Scenario, now: float, utc: float) -> None:
        self.truck = make_truck(config, scenario.start_speed, STEP)
        self.ecus = Ecus(config, self.truck)
        self.time = now
        self.started = False
        self.elapsed = 0.0  # [s] into the scenario
        self.radio_silent = False
        self._scenario, self._legs = scenario, list(scenario.legs)
        self._utc_offset, self._own_latency = utc - now, config.v2v.own_latency
        self._link = make_radio(config, config.sim.report_period or BSM_PERIOD)
        self._own_radio = Broadcaster(TRUCK_ID, TRUCK_LENGTH, own=True)
        self._own_due, self._lead_due = now + OWN_PHASE, now
        self._on_air: list[tuple[float, bytes]] = []
        self._cars_made = 0
        self._leaving: Car | None = None
        # A leader at another speed cannot wait at its gap, so a pace car leads until the start.
        first = scenario.legs[0]
        self._paced = abs(float(first.profile.speeds[0]) - scenario.start_speed) > 0.1
        gap = max(first.gap + 10.0, steady_gap(config, scenario.start_speed)) if self._paced else first.gap
        self.leader = self._new_car(gap, scenario.start_speed)

    @property
    def gap(self) -> float:
        return self.leader.rear - self.truck.position

    @property
    def finished(self) -> bool:
        return self.elapsed >= self._scenario.duration - 0.5 * STEP or self.gap <= 0.0

    def advance(self, now: float) -> None:
        while self.time + STEP <= now and not self.finished:
            self.started = self.started or self.ecus.in_control
            while self.started and self._legs and self._legs[0].start <= self.elapsed:
                self._begin(self._legs.pop(0))
            advance_truck(self.truck, *self.ecus.forces(self.time))
            self.time += STEP
            self.elapsed += STEP if self.started else 0.0
            if not self.started:
                self.leader.speed = max(self.truck.speed, 0.0)
            self.leader.advance(self.elapsed)
            if self._leaving:
                self._leaving.advance(self.elapsed)
                self._leaving.sideways += LANE_CHANGE_SPEED * STEP
                self._leaving = self._leaving if self._leaving.sideways < LANE_CHANGE_WIDTH else None
            self._broadcast()

    def datagrams_due(self, now: float) -> list[bytes]:
        due = []
        while self._on_air and self._on_air[0][0] <= now:
            due.append(heapq.heappop(self._on_air)[1])
        return [] if self.radio_silent else due

    def next_datagram(self) -> float:
        return self._on_air[0][0] if self._on_air else math.inf

    def _begin(self, leg: Leg) -> None:
        speed = float(leg.profile.speeds[0])
        if leg is self._scenario.legs[0] and not self._paced:
            self.leader.speed = speed
        else:
            self._leaving, self.leader = self.leader, self._new_car(leg.gap, speed)
        self.leader.profile, self.leader.profile_start = leg.profile, self.elapsed

    def _new_car(self, gap: float, speed: float) -> Car:
        self._cars_made += 1
        return Car(
            Broadcaster(FIRST_CAR_ID + self._cars_made - 1, CAR_LENGTH), self.truck.position + gap, speed
        )

    def _broadcast(self) -> None:
        truck, utc = self.truck, self.time + self._utc_offset
        if self.time >= self._own_due:
            self._own_due += BSM_PERIOD
            message = self._own_radio.message(truck.position - TRUCK_LENGTH / 2, truck.speed, truck.accel, utc)
            heapq.heappush(self._on_air, (self.time + self._own_latency, message))
        if self.time < self._lead_due:
            return
        self._lead_due += self._link.period
        latency = self._link.latency_max
        if self.started:
            latency = latency_of(self._link, self._link.sent, self.elapsed)
            self._link.sent += 1
        for car in (self.leader, self._leaving):
            if car and latency != LOST:
                centre = car.rear + CAR_LENGTH / 2 + self._scenario.gap_offset
                speed = max(car.speed + self._scenario.lead_speed_offset, 0.0)
                message = car.radio.message(centre, speed, car.accel, utc, car.sideways)
                heapq.heappush(self._on_air, (self.time + latency, message))
