"""Ordinary traffic on three lanes around the truck, drawn from a seed, for as long as it is asked for.

Only a stretch around the truck is filled. The drivers follow one another by the IDM+ model, and their
lane changes and hard brakings come at the rates of a `Flow`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from cbf_acc.config import Config
from cbf_acc.control.steady import steady_gap
from cbf_acc.sim.chance import dice
from cbf_acc.sim.scenario import Flow
from cbf_acc.sim.truck import Truck
from cbf_acc.sim.vehicles import LANE_WIDTH, Vehicle, ease

PERIOD = 0.1  # [s]
AHEAD, BEHIND, EDGE = 280.0, 40.0, 30.0  # [m] vehicles enter at the first two, and go this much farther out
LANE_PACES = {1: 1.1, 0: 1.0, -1: 0.95}  # by lane, to the left
# The drivers.
ACCEL, EASY_BRAKING, HARDEST_BRAKING = 1.3, 2.0, 7.0  # [m/s^2]
STANDSTILL_GAP, RESPONSE_TIME, SPEED_TIME = 2.5, 0.4, 4.0  # [m], [s], [s] to take up a new speed
WISH_SPREAD, WISH_INTERVAL = 0.05, 30.0  # share of the pace, and [s] between changes of mind
TRUCK_SHARE, LONG_LENGTH, LONG_WIDTH = 0.12, 18.0, 2.55  # of the vehicles, [m], [m]
CHANGE_TIME = (3.0, 6.0)  # [s] of a lane change
CUT_IN_GAP = (7.0, 18.0, 50.0)  # [m] least, likeliest and most
FAR_CHANGES = 60.0  # an hour, beyond the reach of a cut-in
# Or a braking that had waited for a leader would always fall on the very start of a cut-in.
BRAKING_DELAY = 10.0  # [s] on average, once it is due and there is a leader
# Without a radar the truck needs a leader: the last one in hearing stays, and does not drive off.
ESCORT_GAP = 100.0  # [m]


@dataclass(slots=True, eq=False)
class _Driver:
    vehicle: Vehicle
    lane: int  # the one it is in, or heading for
    headway: float  # [s]
    wish: float = 1.0  # its speed, as a share of its lane's
    next_wish: float = 0.0
    old_lane: int = 0  # differs from `lane` during a change
    change_start: float = 0.0
    change_time: float = 1.0
    braking: float = 0.0  # [m/s^2] of its own accord
    braking_end: float = 0.0


class _Pace:
    """The speed of the traffic: spells of free flow, and of stop-and-go."""

    def __init__(self, flow: Flow, seed: int, speed: float) -> None:
        self._flow, self._dice = flow, dice(seed, "pace")
        self.speed = self._target = speed
        self._jammed, self._spell_end, self._target_end = False, 0.0, 0.0

    def advance(self, elapsed: float) -> None:
        uniform = self._dice.uniform
        if elapsed >= self._spell_end:
            self._jammed = self._dice.random() < self._flow.jams
            self._spell_end, self._target_end = elapsed + uniform(60.0, 180.0), elapsed
        if elapsed >= self._target_end:
            share = max(uniform(-0.15, 0.45), 0.0) if self._jammed else uniform(0.8, 1.1)
            self._target = share * self._flow.speed
            self._target_end = elapsed + (uniform(15.0, 35.0) if self._jammed else uniform(30.0, 90.0))
        self.speed += min(max(self._target - self.speed, -1.2 * PERIOD), 0.8 * PERIOD)


class RandomTraffic:
    """Until the start, everyone keeps the truck's speed."""

    period = PERIOD

    def __init__(self, config: Config, flow: Flow, speed: float) -> None:
        seed = config.sim.seed
        self._flow, self._escorted = flow, config.radar.source == "none"
        self._dice, self._ids, self._pace = dice(seed, "traffic"), count(), _Pace(flow, seed, speed)
        self._drivers: list[_Driver] = []
        self._start: float | None = None
        self._elapsed = 0.0
        self._spacings = {lane: self._spacing(speed) for lane in LANE_PACES}
        # An event that is due waits until some vehicle is in a place to do it.
        self._events: list[tuple[Callable[[Truck], bool], float]] = [
            (self._cut_in, flow.cut_ins),
            (self._cut_out, flow.cut_outs),
            (self._brake_hard, flow.hard_brakings),
            (self._change_far_ahead, FAR_CHANGES),
        ]
        self._due = [self._wait(rate) for _, rate in self._events]
        self._cut_in_gap = self._draw_cut_in_gap()
        for lane in LANE_PACES:
            rear = -BEHIND * self._dice.random() if lane else steady_gap(config, speed, 0.5)
            while rear < AHEAD:
                rear += self._add(lane, rear, speed).length + self._spacing(speed)

    def advance(self, time: float, truck: Truck, started: bool) -> list[Vehicle]:
        if started:
            self._start = time if self._start is None else self._start
            self._elapsed = time - self._start
            self._pace.advance(self._elapsed)
            self._come_and_go(truck.position)
            for number, (event, rate) in enumerate(self._events):
                if self._elapsed >= self._due[number] and event(truck):
                    self._due[number] += self._wait(rate)
            self._drive(truck)
        else:
            for driver in self._drivers:
                driver.vehicle.speed = max(truck.speed, 0.0)
        return [driver.vehicle for driver in self._drivers]

    def _wait(self, rate: float) -> float:
        return self._dice.expovariate(rate / 3600.0) if rate else math.inf

    def _spacing(self, speed: float) -> float:
        least = 2 * STANDSTILL_GAP + 1.5 * speed
        return least + self._dice.expovariate(1.0) * max(1000.0 / self._flow.density - least, 1.0)

    def _draw_cut_in_gap(self) -> float:
        least, likeliest, most = CUT_IN_GAP
        return self._dice.triangular(least, most, likeliest)

    def _add(self, lane: int, rear: float, speed: float) -> Vehicle:
        chance = self._dice.random
        vehicle = Vehicle(next(self._ids), rear, speed, left=lane * LANE_WIDTH)
        vehicle.has_radio = chance() < self._flow.radios or self._escorted
        if chance() < TRUCK_SHARE:
            vehicle.length, vehicle.width = LONG_LENGTH, LONG_WIDTH
        self._drivers.append(_Driver(vehicle, lane, self._dice.uniform(1.1, 1.8), old_lane=lane))
        return vehicle

    def _come_and_go(self, position: float) -> None:
        """This leaves the drivers in order, the farthest first."""
        front, back = position + AHEAD, position - BEHIND
        self._drivers = [one for one in self._drivers if back - EDGE < one.vehicle.rear < front + EDGE]
        for lane, spacing in self._spacings.items():
            rears = [one.vehicle.rear for one in self._drivers if lane in (one.lane, one.old_lane)]
            if max(rears, default=-math.inf) + LONG_LENGTH + spacing < front:
                rear = front
            elif lane and min(rears) - LONG_LENGTH - spacing > back:
                rear = back
            else:
                continue
            speed = self._pace.speed * LANE_PACES[lane]
            self._add(lane, rear, speed)
            self._spacings[lane] = self._spacing(speed)
        self._drivers.sort(key=lambda driver: -driver.vehicle.rear)

    def _drive(self, truck: Truck) -> None:
        ahead: dict[int, Vehicle] = {}
        escort = self._leader(truck) if self._escorted else None
        for driver in self._drivers:
            vehicle = driver.vehicle
            wanted = self._wanted_speed(driver)
            if driver is escort and vehicle.rear - truck.position > ESCORT_GAP:
                wanted = min(wanted, max(truck.speed - 1.0, 0.0))
            accel = min(max((wanted - vehicle.speed) / SPEED_TIME, -EASY_BRAKING), ACCEL)
            if not wanted:
                accel = min(accel, -0.8)  # or it would creep for ever
            if self._elapsed < driver.braking_end:
                accel = -driver.braking
            for lane in (driver.lane,) if driver.lane == driver.old_lane else (driver.lane, driver.old_lane):
                if lane in ahead:
                    accel = min(accel, _following(vehicle, ahead[lane], driver.headway))
                ahead[lane] = vehicle
            accel = vehicle.accel + (max(accel, -HARDEST_BRAKING) - vehicle.accel) * PERIOD / RESPONSE_TIME
            vehicle.accel = accel if vehicle.speed > 0.0 else max(accel, 0.0)
            if driver.lane != driver.old_lane:
                self._steer(driver)

    def _wanted_speed(self, driver: _Driver) -> float:
        if self._elapsed >= driver.next_wish:
            driver.wish = 1.0 + self._dice.uniform(-WISH_SPREAD, WISH_SPREAD)
            driver.next_wish = self._elapsed + self._dice.expovariate(1.0 / WISH_INTERVAL)
        return self._pace.speed * LANE_PACES[driver.lane] * driver.wish

    def _steer(self, driver: _Driver) -> None:
        share = (self._elapsed - driver.change_start) / driver.change_time
        lane = driver.old_lane + (driver.lane - driver.old_lane) * ease(share + PERIOD / driver.change_time)
        driver.vehicle.steer(lane * LANE_WIDTH, PERIOD)
        if share >= 1.0:
            driver.old_lane = driver.lane

    def _in_lane(self, truck: Truck) -> list[_Driver]:
        """Those ahead of the truck that are in its lane or heading for it, the nearest first."""
        return [one for one in reversed(self._drivers) if one.lane == 0 and one.vehicle.rear > truck.position]

    def _leader(self, truck: Truck) -> _Driver | None:
        return next(iter(self._in_lane(truck)), None)

    def _change(self, driver: _Driver, lane: int) -> bool:
        """Begin a lane change, if there is room for it."""
        vehicle = driver.vehicle
        if driver.lane != driver.old_lane or vehicle.speed < 3.0:
            return False
        for other in self._drivers:
            if lane in (other.lane, other.old_lane):
                back, front = sorted((vehicle, other.vehicle), key=lambda one: one.rear)
                if _following(back, front, 0.6) < -1.0:
                    return False
        driver.lane, driver.change_start = lane, self._elapsed
        driver.change_time = self._dice.uniform(*CHANGE_TIME)
        return True

    def _cut_in(self, truck: Truck) -> bool:
        leader = self._leader(truck)
        reach = min(leader.vehicle.rear - truck.position if leader else math.inf, self._cut_in_gap + 8.0)
        for driver in self._drivers:
            gap = driver.vehicle.rear - truck.position
            fits = self._cut_in_gap < gap < reach and driver.lane != 0 and _leaves_room(driver.vehicle, truck)
            if fits and self._change(driver, 0):
                self._cut_in_gap = self._draw_cut_in_gap()
                return True
        if self._dice.random() < PERIOD / 10.0:
            self._cut_in_gap = self._draw_cut_in_gap()  # nobody comes by at this one
        return False

    def _cut_out(self, truck: Truck) -> bool:
        in_lane = self._in_lane(truck)
        gaps = [driver.vehicle.rear - truck.position for driver in in_lane] + [math.inf, math.inf]
        if gaps[0] > 1.5 * ESCORT_GAP or (self._escorted and gaps[1] > 1.5 * ESCORT_GAP):
            return False
        return self._change(in_lane[0], self._dice.choice((-1, 1)))

    def _brake_hard(self, truck: Truck) -> bool:
        if self._dice.random() > PERIOD / BRAKING_DELAY:
            return False
        leader = self._leader(truck)
        if not leader or leader.vehicle.speed < 8.0 or leader.vehicle.rear - truck.position > 1.5 * ESCORT_GAP:
            return False
        leader.braking = self._dice.uniform(3.0, 6.0)
        leader.braking_end = self._elapsed + self._dice.uniform(1.0, 4.0)
        return True

    def _change_far_ahead(self, truck: Truck) -> bool:
        leader = self._leader(truck)
        far = [one for one in self._drivers if one.vehicle.rear - truck.position > 80.0 and one is not leader]
        if not far:
            return False
        driver = self._dice.choice(far)
        if driver.lane:
            return _leaves_room(driver.vehicle, truck) and self._change(driver, 0)
        return self._change(driver, self._dice.choice((-1, 1)))


def _following(vehicle: Vehicle, ahead: Vehicle, headway: float) -> float:
    """IDM+'s acceleration behind another vehicle."""
    speed = vehicle.speed
    closing = speed * (speed - ahead.speed) / (2 * math.sqrt(ACCEL * EASY_BRAKING))
    wanted = STANDSTILL_GAP + max(speed * headway + closing, 0.0)
    return ACCEL * (1.0 - (wanted / max(ahead.rear - vehicle.rear - vehicle.length, 0.1)) ** 2)


def _leaves_room(vehicle: Vehicle, truck: Truck) -> bool:
    """A driver expects the truck to take three seconds to notice a lane change, and then to brake gently."""
    closing = max(truck.speed - vehicle.speed - 3.0 * min(vehicle.accel, 0.0), 0.0)
    return vehicle.rear - truck.position > CUT_IN_GAP[0] + 3.0 * closing + closing**2 / (2 * EASY_BRAKING)
