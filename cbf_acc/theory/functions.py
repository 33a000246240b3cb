"""The two scalar functions that shape a filter: alpha, and eps."""

import math
from collections.abc import Callable
from itertools import pairwise

from cbf_acc.errors import InputError

Scalar = Callable[[float], float]

LARGEST_EXPONENT = 200.0  # exp() of it, and of its negative, leave room to multiply
FARTHEST = 1e150
_PROBES = (-2.0, -1.0, -0.1, 0.0, 0.1, 1.0, 2.0)


class ClassK:
    """An extended class-K function: zero at zero, strictly increasing, unbounded both ways.

    A few points are tried, which catches slips and proves nothing. Without `inverse`, it is solved for.
    """

    def __init__(self, function: Scalar, inverse: Scalar | None = None) -> None:
        self._function, self._inverse = function, inverse
        values = [self(r) for r in _PROBES]
        if self(0.0) != 0.0:
            raise InputError(f"alpha(0) must be 0, not {self(0.0):g}")
        if not all(low < high for low, high in pairwise(values)):
            raise InputError(f"alpha must increase strictly, but at {_PROBES} it is {values}")
        if inverse is not None:
            for r, value in zip(_PROBES, values, strict=True):
                if not math.isclose(inverse(value), r, abs_tol=1e-6):
                    raise InputError(f"the inverse given for alpha maps alpha({r:g}) to {inverse(value):g}")

    def __call__(self, r: float) -> float:
        return float(self._function(r))

    def inverse(self, value: float) -> float:
        if self._inverse is not None:
            return float(self._inverse(value))
        sign = math.copysign(1.0, value)
        distance = increasing_root(lambda r: sign * self(sign * r) - abs(value))
        if distance is None:
            raise InputError(f"alpha never reaches {value:g}, so it has no inverse there; it must be unbounded")
        return sign * distance


def linear(gain: float) -> ClassK:
    """alpha(r) = gain r."""
    return odd_power(1, gain)


def odd_power(power: int, gain: float = 1.0) -> ClassK:
    """alpha(r) = gain r^power."""
    require_positive("alpha's gain", gain)
    if power < 1 or power % 2 != 1:
        raise InputError(f"alpha's power must be one of 1, 3, 5, ..., not {power}")
    return ClassK(lambda r: gain * r**power, lambda y: math.copysign(abs(y / gain) ** (1 / power), y))


def constant_eps(eps0: float) -> Scalar:
    """eps(h) = eps0."""
    return exponential_eps(eps0, 0.0)


def exponential_eps(eps0: float, lambda_: float) -> Scalar:
    """eps(h) = eps0 exp(lambda h), held level where the exponential would overflow or underflow."""
    require_positive("eps0", eps0)
    require_not_negative("lambda", lambda_)
    return lambda h: eps0 * math.exp(min(max(lambda_ * h, -LARGEST_EXPONENT), LARGEST_EXPONENT))


def eps_at(eps: Scalar, h: float) -> float:
    value = float(eps(h))
    if not value > 0.0:
        raise InputError(f"eps must be positive, but eps({h:g}) is {value:g}")
    return value


def increasing_root(function: Scalar) -> float | None:
    """Where an increasing function, not positive at 0, crosses zero; None if it never does."""
    from scipy.optimize import brentq

    if function(0.0) == 0.0:
        return 0.0
    high = 1.0
    while not function(high) >= 0.0:
        high *= 2.0
        if high > FARTHEST:
            return None
    while function(high / 2.0) > 0.0:
        high /= 2.0
    return float(brentq(function, high / 2.0, high, xtol=max(1e-15 * high, 1e-320)))


def require_positive(name: str, value: float) -> None:
    if not 0.0 < value < math.inf:
        raise InputError(f"{name} must be a positive number, not {value}")


def require_not_negative(name: str, value: float) -> None:
    if not 0.0 <= value < math.inf:
        raise InputError(f"{name} must be zero or a positive number, not {value}")
