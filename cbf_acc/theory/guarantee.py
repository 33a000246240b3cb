"""What an ISSf filter promises under a disturbance of at most delta, and the design for a wanted promise."""

import math
from itertools import pairwise

from cbf_acc.errors import InputError
from cbf_acc.theory.functions import (
    ClassK,
    Scalar,
    eps_at,
    exponential_eps,
    increasing_root,
    require_not_negative,
    require_positive,
)

_EPS_PROBES = 32


def gamma(alpha: ClassK, eps: Scalar, h: float, delta: float) -> float:
    """How far the safe set grows: the states with h + gamma >= 0 are never left."""
    require_not_negative("delta", delta)
    return -alpha.inverse(-eps_at(eps, h) * delta**2 / 4.0)


def h_star(alpha: ClassK, eps: Scalar, delta: float) -> float:
    """The root of h + gamma = 0. From a start with h >= h*, h never falls below it."""
    depth = increasing_root(lambda below: below - gamma(alpha, eps, -below, delta))
    if depth is None:
        raise InputError("h + gamma has no root; eps must not decrease as h grows")
    values = [eps_at(eps, depth * (step / _EPS_PROBES - 1.0)) for step in range(2 * _EPS_PROBES + 1)]
    if any(later < earlier for earlier, later in pairwise(values)):
        raise InputError(f"eps must not decrease as h grows, but it does within {depth:g} of h = 0")
    return 0.0 - depth


def eps0_for(alpha: ClassK, wanted_h_star: float, delta: float, lambda_: float = 0.0) -> float:
    """The eps0 for which `exponential_eps(eps0, lambda_)` gives this h*. Any smaller one promises more."""
    require_positive("delta", delta)
    if not -math.inf < wanted_h_star < 0.0:
        raise InputError(f"under a disturbance h* is always negative, so {wanted_h_star} cannot be had")
    return -4.0 * alpha(wanted_h_star) / (delta**2 * exponential_eps(1.0, lambda_)(wanted_h_star))
