"""A truck and a radio for testing the guard, written apart from cbf_acc.sim so that they share no mistake."""

import math
from collections import deque
from dataclasses import dataclass, field

from cbf_acc import Controller, Observation

DT = 0.005


@dataclass
class Case:
    """One drive. The truck's figures are functions of time, so that they may wander."""

    speed: float
    gap: float
    lead_accel: object  # (time, lead speed) -> m/s^2
    lead_speed: float | None = None
    seconds: float = 20.0
    delay: object = 0.5
    lag: object = 0.25
    gain: object = 1.0
    brake: float = 7.0
    bias: object = 0.0
    lost: object = lambda time: False
    latency: float = 0.06
    errors: object = (0.0, 0.0, 0.0)  # gap, own speed, lead speed
    ticks: tuple = (4,)  # plant steps between control steps, in turn
    speed_every: int = 1  # plant steps between samples of the truck's speed
    nominal: float | None = None
    report: object = None  # (time, gap, lead speed, lead accel) -> the same three, tampered with
    jump: tuple | None = None  # (time, gap, lead speed): another vehicle becomes the leader
    brake_limit: float = math.inf
    ends_at_rest: bool = False


@dataclass
class Drive:
    times: list = field(default_factory=list)
    gaps: list = field(default_factory=list)
    speeds: list = field(default_factory=list)
    commands: list = field(default_factory=list)
    smallest_gap: float = math.inf

    def after(self, time):
        return [command for at, command in zip(self.times, self.commands, strict=True) if at >= time]


def _at(figure, time):
    return figure(time) if callable(figure) else figure


def drive(config, case):
    controller, result = Controller(config), Drive()
    speed, gap = case.speed, case.gap
    lead_speed = case.speed if case.lead_speed is None else case.lead_speed
    accel, command, next_tick, turn, jump = _at(case.bias, 0.0), 0.0, 0, 0, case.jump
    history, in_air, newest = [], deque(), None
    for step in range(round(case.seconds / DT)):
        time = step * DT
        if jump and time >= jump[0]:
            (_, gap, lead_speed), jump = jump, None
        lead_accel = max(case.lead_accel(time, lead_speed), -lead_speed / DT)
        gap_error, speed_error, lead_error = _at(case.errors, time)
        if step % 20 == 0:
            said = (gap + gap_error, max(lead_speed + lead_error, 0.0), lead_accel)
            said = (*(case.report(time, *said) if case.report else said), time)
            newest = newest or said
            if not case.lost(time):
                in_air.append((time + case.latency, said))
        if step % case.speed_every == 0:
            measured, measured_at = max(speed + speed_error, 0.0), time
        if step == next_tick:
            next_tick, turn = step + case.ticks[turn % len(case.ticks)], turn + 1
            while in_air and in_air[0][0] <= time:
                newest = in_air.popleft()[1]
            seen = Observation(time, measured, *newest, speed_stamp=measured_at, brake_limit=case.brake_limit)
            decided = controller.step(seen, case.nominal)
            command = decided.accel
            result.times.append(time)
            result.gaps.append(gap)
            result.speeds.append(speed)
            result.commands.append(decided)
        history.append(command)
        behind = step - round(_at(case.delay, time) / DT)
        acting = history[behind] if behind >= 0 else 0.0
        target = max(_at(case.gain, time) * acting, -case.brake) + _at(case.bias, time)
        reached = target + (accel - target) * math.exp(-DT / _at(case.lag, time))
        faster = max(speed + 0.5 * (accel + reached) * DT, 0.0)
        gap += (lead_speed + 0.5 * lead_accel * DT - 0.5 * (speed + faster)) * DT
        speed, accel, lead_speed = faster, reached, max(lead_speed + lead_accel * DT, 0.0)
        result.smallest_gap = min(result.smallest_gap, gap)
        if gap <= 0.0 or (case.ends_at_rest and speed == lead_speed == 0.0):
            break
    return result


def steady(time, speed):
    return 0.0


def stops_at(onset, braking=10.0):
    return lambda time, speed: -braking if time >= onset else 0.0
