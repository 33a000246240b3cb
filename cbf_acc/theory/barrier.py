"""A candidate barrier on a control-affine system, and the two closed-form filters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cbf_acc.errors import InputError
from cbf_acc.theory.functions import ClassK, Scalar, eps_at

Vector = NDArray[np.float64]

_DIFFERENCE_STEP = 6e-6  # the cube root of the machine's precision, which is best for central differences


@dataclass(frozen=True)
class Barrier:
    """The safe set h(x) >= 0 of x' = f(x) + g(x) (u + d), with n states and m inputs.

    `f` gives n numbers and `g` an n by m matrix, or n numbers for one input.
    Without `gradient`, that of h is taken by central differences.
    """

    f: Callable[[Vector], ArrayLike]
    g: Callable[[Vector], ArrayLike]
    h: Callable[[Vector], float]
    alpha: ClassK
    gradient: Callable[[Vector], ArrayLike] | None = None

    def lie_derivatives(self, x: ArrayLike) -> tuple[float, float, Vector]:
        """h, Lf h, and the m entries of Lg h."""
        state = np.atleast_1d(np.asarray(x, dtype=float))
        size = state.size
        f, g = _rows("f", self.f(state), size), _rows("g", self.g(state), size)
        slope = _rows("gradient", self.gradient(state) if self.gradient else self._differences(state), size)
        if f.shape[1] != 1 or slope.shape[1] != 1:
            raise InputError(f"f and the gradient must each give {size} numbers, one for each state")
        h, lf_h, lg_h = float(self.h(state)), float(slope[:, 0] @ f[:, 0]), slope[:, 0] @ g
        if not np.isfinite([h, lf_h, *lg_h]).all():
            raise InputError(f"at x = {state}, h = {h}, Lf h = {lf_h} and Lg h = {lg_h}: all must be finite")
        return h, lf_h, lg_h

    def _differences(self, state: Vector) -> list[float]:
        steps = np.diag(_DIFFERENCE_STEP * np.maximum(np.abs(state), 1.0))
        return [(self.h(state + step) - self.h(state - step)) / (2.0 * step.sum()) for step in steps]


def cbf_filter(barrier: Barrier, x: ArrayLike, nominal: ArrayLike) -> Vector:
    """The input nearest to `nominal` with h' >= -alpha(h); `nominal` itself where Lg h = 0."""
    return issf_filter(barrier, x, nominal, lambda _: np.inf)


def issf_filter(barrier: Barrier, x: ArrayLike, nominal: ArrayLike, eps: Scalar) -> Vector:
    """The input nearest to `nominal` with h' >= -alpha(h) + |Lg h|^2 / eps(h)."""
    h, lf_h, lg_h = barrier.lie_derivatives(x)
    wish = np.array(nominal, dtype=float, ndmin=1)
    if wish.shape != lg_h.shape or not np.isfinite(wish).all():
        raise InputError(f"the nominal input must be {lg_h.size} finite number(s), as g has, not {wish}")
    hold = float(lg_h @ lg_h)
    if hold == 0.0:
        return wish
    eta = -(lf_h + float(lg_h @ wish) + barrier.alpha(h)) / hold + 1.0 / eps_at(eps, h)
    return np.asarray(wish + max(eta, 0.0) * lg_h)


def _rows(name: str, value: ArrayLike, states: int) -> Vector:
    array = np.array(value, dtype=float, ndmin=1)
    if array.ndim > 2 or len(array) != states or not array.size:
        raise InputError(
            f"{name} must give one row for each of the {states} states, not the shape {array.shape}"
        )
    return array.reshape(states, -1)
