"""One object that the radar sees: its echoes filtered into a position, a speed and an acceleration."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cbf_acc.radar.own import OwnMotion

DEPTH = 6.0  # [m] a car's echoes come from up to this far beyond its rear
_RANGE_GATE = 1.5  # [m] an echo this near the expected range is from the same surface
_SPEED_GATE = 1.5  # [m/s] wide enough for the start of the hardest braking
ONE_BODY = 1.0  # [m/s] the echoes of one vehicle differ by less
_SIDE_GATE, _SIDE_GATE_ANGLE = 1.3, 0.008  # [m] and [rad]
UNSEEN_ACCEL, _UNSEEN_SIDEWAYS = 11.0, 1.0  # [m/s^2] and [m/s] widen the gates while nothing is heard
LIVELIEST = 3.0  # [m/s^2]
_LONGEST_WIDENING = 0.4  # [s] or a hidden vehicle would adopt any stray echo
_LONGEST_REACH = 2.0  # [s]
_GHOST_LIFE = 0.3  # [s] for so long a false echo may have drawn an object off its own

_RANGE_MEMORY = 0.25  # [s]
_SPEED_RATE = 4.0  # [1/s] of the critically damped filter on speed and acceleration
_RANGE_SLEW = 0.5  # [m/s] toward an echo that lies deeper than the rear was known to be
_ACCEL_MEMORY = 0.5  # [s] for which an acceleration is extrapolated

# Standard deviations and noise densities of the Kalman filter on the lateral motion.
_SIDE_NOISE, _SIDE_NOISE_ANGLE = 0.2, 0.003  # [m] and [rad]
_SIDE_SPEED_NOISE = 0.6  # [m/s]
_SWERVING, _ECHO_WANDER = 0.4, 0.05  # [m^2/s^3] and [m^2/s]

_CONFIRMING_SCANS = 3
_CONFIRMING_MOVER, _CONFIRMING_STANDER = 0.19, 0.29  # [s] real ghosts mostly stand
SAME_SCAN = 0.015  # [s] some sensors hand a scan over in parts
_MOVING, _MOVING_SHARE = 1.5, 0.03  # [m/s] and share of the truck's speed; standing objects read up to 1.3


class Echo(NamedTuple):
    """From the front bumper, with its velocity over the ground."""

    x: float
    y: float
    forward: float
    sideways: float  # NaN where it is not measured


@dataclass(eq=False, slots=True)
class Target:
    id: int
    born: float
    # Now, in the truck's axes.
    x: float
    y: float
    forward: float
    sideways: float
    accel: float = 0.0
    y_variance: float = 0.0
    covariance: float = 0.0
    sideways_variance: float = 1.0
    # At its last echo. Gap and speed are never above that echo's, so the sensor's error bounds hold for them.
    seen_at: float = -math.inf
    seen_gap: float = 0.0
    seen_speed: float = 0.0
    seen_odometer: float = 0.0
    drawn_at: float = -math.inf  # when an echo last drew it far forward
    scans: int = 0
    confirmed: bool = False
    has_moved: bool = False
    # What `lane.py` makes of it.
    left: float = math.nan  # [m] of the lane's centre
    left_rate: float = 0.0
    placed_at: float = -math.inf
    time_centred: float = 0.0
    time_entering: float = 0.0
    time_inside: float = 0.0
    time_outside: float = 0.0
    in_lane: bool = False
    may_enter: bool = False
    driven_through: bool = False
    in_a_row: bool = False
    hidden_at: float = -math.inf  # when it last led without an echo, with a vehicle in the line of sight

    @property
    def is_hidden(self) -> bool:
        return self.hidden_at > self.seen_at

    def predict(self, own: OwnMotion, span: float) -> None:
        """Carry it over `span`, to the time of `own`. It is taken to follow the same bend as the truck."""
        x, turned = self.x, own.yaw_rate * span
        gained = self.accel * span if own.time - self.seen_at < _ACCEL_MEMORY else 0.0
        if self.forward > 0.0 > self.forward + gained:
            gained = -self.forward
        self.x += (self.forward + 0.5 * gained) * span - own.step + turned * self.y
        self.y += self.sideways * span - turned * x
        self.sideways += (own.curvature * self.forward * span - turned) * self.forward
        self.forward += gained
        self.y_variance += (2.0 * self.covariance + self.sideways_variance * span + _ECHO_WANDER) * span
        self.covariance += self.sideways_variance * span
        self.sideways_variance += _SWERVING * span

    def misfit(self, echo: Echo, time: float) -> float:
        """Under 1 where an echo within `DEPTH` may be this object's, and the smaller the likelier."""
        return self._misfit(echo.x, echo.y, echo.forward, min(time - self.seen_at, _LONGEST_WIDENING))

    def could_be(self, other: "Target") -> bool:
        """Whether it can have got to where a newer object is, in the time that it was not seen."""
        silence = min(other.seen_at - self.seen_at, _LONGEST_REACH)
        newer = other.born >= self.drawn_at > self.seen_at - _GHOST_LIFE or other.born > self.seen_at
        return newer and self._misfit(other.x, other.y, other.forward, silence) < 1.0

    def _misfit(self, x: float, y: float, forward: float, silence: float) -> float:
        beyond, faster = x - self.x, forward - self.forward
        speed_gate = ONE_BODY if beyond < -_RANGE_GATE else _SPEED_GATE
        reach = 0.5 * (LIVELIEST if beyond > 0.0 else UNSEEN_ACCEL) * silence * silence
        return max(
            abs(beyond) / (DEPTH + reach),
            abs(y - self.y) / (_SIDE_GATE + _SIDE_GATE_ANGLE * abs(self.x) + _UNSEEN_SIDEWAYS * silence),
            abs(faster) / (speed_gate + (LIVELIEST if faster > 0.0 else UNSEEN_ACCEL) * silence),
        )

    def strays_among(self, echoes: list[Echo]) -> list[Echo]:
        """Those whose speed cannot be of the same vehicle as the echo that fits best."""
        speeds = [echo.forward for echo in echoes]
        if max(speeds) - min(speeds) < ONE_BODY:
            return []
        speed = min(speeds, key=lambda forward: abs(forward - self.forward))
        return [echo for echo in echoes if abs(echo.forward - speed) >= ONE_BODY]

    def correct(self, echoes: list[Echo], own: OwnMotion) -> None:
        """`echoes` are this object's in one scan, the nearest first."""
        x, y, forward, sideways = _rear_of(echoes)
        silence = own.time - self.seen_at
        if self.scans:
            span = min(max(silence, SAME_SCAN), _LONGEST_REACH)
            if x < self.x - 0.5 * DEPTH:
                self.drawn_at = own.time
            self._correct_range(x, span)
            self._correct_speed(forward, span)
            self._correct_side(y, sideways)
        else:
            self.y_variance = (_SIDE_NOISE + _SIDE_NOISE_ANGLE * x) ** 2
        self.scans += silence > SAME_SCAN
        self.seen_at, self.seen_odometer = own.time, own.odometer
        self.seen_gap = min(self.x, x) * _chord_per_x(self.x, own.curvature)
        slower = min(self.forward, forward)
        self.seen_speed = _along_its_way(slower, self.sideways)
        moving = slower > _MOVING + _MOVING_SHARE * own.speed
        if not self.confirmed:
            needed = _CONFIRMING_MOVER if moving else _CONFIRMING_STANDER
            self.confirmed = self.scans >= _CONFIRMING_SCANS and own.time - self.born >= needed
        self.has_moved |= moving and self.confirmed

    def _correct_range(self, x: float, span: float) -> None:
        """A nearer surface counts at once. A deeper one must not pass for the rear."""
        beyond = x - self.x
        if beyond < -_RANGE_GATE:
            self.x = x
        elif beyond > _RANGE_GATE + 0.5 * UNSEEN_ACCEL * span * span:
            self.x += _RANGE_SLEW * span
        else:
            self.x += beyond * span / (_RANGE_MEMORY + span)

    def _correct_speed(self, forward: float, span: float) -> None:
        kept, surprise = math.exp(-_SPEED_RATE * span), forward - self.forward
        self.forward += (1.0 - kept * kept) * surprise
        self.accel += (1.0 - kept) ** 2 * surprise / span

    def _correct_side(self, y: float, sideways: float) -> None:
        total = self.y_variance + (_SIDE_NOISE + _SIDE_NOISE_ANGLE * self.x) ** 2
        self._weigh(self.y_variance / total, self.covariance / total, y - self.y, total)
        if not self.has_moved and self.confirmed:
            sideways = 0.0
        if not math.isnan(sideways):
            total = self.sideways_variance + _SIDE_SPEED_NOISE**2
            self._weigh(
                self.covariance / total, self.sideways_variance / total, sideways - self.sideways, total
            )

    def _weigh(self, y_gain: float, sideways_gain: float, surprise: float, variance: float) -> None:
        self.y += y_gain * surprise
        self.sideways += sideways_gain * surprise
        self.y_variance -= y_gain * y_gain * variance
        self.covariance -= y_gain * sideways_gain * variance
        self.sideways_variance -= sideways_gain * sideways_gain * variance

    def gap_at(self, time: float, own: OwnMotion) -> float:
        """If it has kept its speed since its last echo."""
        return (
            self.seen_gap
            + self.seen_speed * (time - self.seen_at)
            - (own.odometer_at(time) - self.seen_odometer)
        )


def _rear_of(echoes: list[Echo]) -> tuple[float, float, float, float]:
    """The nearest range, with the mean of the echoes from that surface."""
    nearest, count = echoes[0].x, 0
    ys = forwards = sideways_sum = 0.0
    for x, y, forward, sideways in echoes:
        if x - nearest < _RANGE_GATE:
            count, ys, forwards, sideways_sum = count + 1, ys + y, forwards + forward, sideways_sum + sideways
    return nearest, ys / count, forwards / count, sideways_sum / count


def _chord_per_x(x: float, curvature: float) -> float:
    """The way round the bend is at least this much longer than its forward part."""
    return 1.0 + min(0.125 * (x * curvature) ** 2, 0.1)


def _along_its_way(forward: float, sideways: float) -> float:
    return math.hypot(forward, sideways) if forward > 2.0 * abs(sideways) else forward
