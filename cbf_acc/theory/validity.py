"""Is a candidate a valid barrier? Wherever Lg h = 0, Lf h + alpha(h) has to be positive."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cbf_acc.errors import InputError
from cbf_acc.theory.barrier import Barrier, Vector

ZERO = 1e-7  # of a quantity's typical size over the domain
POLISHED = 4  # how many of the worst states are pushed further downhill
_STEP = 1e-5  # for differences, as a share of the domain; above the noise of a numerical gradient


@dataclass(frozen=True, eq=False)
class Validity:
    """True when no counterexample was found."""

    margin: float  # the least Lf h + alpha(h) found where Lg h = 0; infinite if Lg h was never 0
    worst_state: Vector | None  # where that was
    valid: bool

    @property
    def counterexample(self) -> Vector | None:
        return None if self.valid else self.worst_state

    def __bool__(self) -> bool:
        return self.valid


def check_barrier(
    barrier: Barrier, low: ArrayLike, high: ArrayLike, *, safe_set_only: bool = False, starts: int = 64
) -> Validity:
    """Search the box `low` <= x <= `high`, or only its part with h >= 0, for a counterexample.

    Each of `starts` evenly spread states is moved onto Lg h = 0, and the worst then slide down along it.
    The search is repeatable. A counterexample refutes the barrier; finding none is evidence, not proof.
    """
    search = _Search(barrier, low, high, safe_set_only, starts)
    landed = [found for point in search.points if (found := search.land(point)) is not None]
    landed.sort(key=lambda found: search.margin(found[0]))
    slid = [search.land(search.slide(*found)) for found in landed[:POLISHED]]
    candidates = [found[0] for found in landed + slid if found is not None]
    if not candidates:
        return Validity(math.inf, None, True)
    worst = min(candidates, key=search.margin)
    margin = search.margin(worst)
    return Validity(margin * search.margin_size, search.state(worst), margin > ZERO)


class _Search:
    """It works in the unit cube, on quantities scaled to about 1, so that the system's units do not matter."""

    def __init__(
        self, barrier: Barrier, low: ArrayLike, high: ArrayLike, safe_set_only: bool, starts: int
    ) -> None:
        from scipy.stats import qmc

        self._low, top = np.array(low, dtype=float, ndmin=1), np.array(high, dtype=float, ndmin=1)
        if self._low.shape != top.shape or top.ndim != 1 or not np.isfinite([self._low, top]).all():
            raise InputError("the domain needs one finite low and one finite high for each state")
        if (self._low > top).any():
            raise InputError(f"the domain is empty: low {self._low} is above high {top}")
        if starts < 1:
            raise InputError(f"the search needs at least one start, not {starts}")
        self._barrier, self._span, self._safe_set_only = barrier, top - self._low, safe_set_only
        self.points = qmc.Halton(top.size, seed=0).random(starts)
        samples = [barrier.lie_derivatives(self.state(point)) for point in self.points]
        self._h_size = _typical([h for h, _, _ in samples])
        self._hold_size = np.array([_typical(entry) for entry in np.transpose([lg_h for *_, lg_h in samples])])
        self.margin_size = _typical([lf_h + barrier.alpha(h) for h, lf_h, _ in samples])

    def state(self, point: Vector) -> Vector:
        return np.asarray(self._low + np.clip(point, 0.0, 1.0) * self._span)

    def margin(self, point: Vector) -> float:
        h, lf_h, _ = self._barrier.lie_derivatives(self.state(point))
        return (lf_h + self._barrier.alpha(h)) / self.margin_size

    def _hold(self, point: Vector) -> Vector:
        return np.asarray(self._barrier.lie_derivatives(self.state(point))[2] / self._hold_size)

    def _room(self, point: Vector) -> float:
        return self._barrier.h(self.state(point)) / self._h_size if self._safe_set_only else 1.0

    def land(self, point: Vector) -> tuple[Vector, Vector] | None:
        """A nearby point with Lg h = 0, and the combinations of Lg h's entries that are independent there."""
        from scipy.optimize import least_squares

        def misfit(trial: Vector) -> Vector:
            return np.append(self._hold(trial), min(self._room(trial), 0.0))

        found = least_squares(
            misfit, np.clip(point, 0.0, 1.0), bounds=(0.0, 1.0), method="dogbox", gtol=1e-15, max_nfev=40
        )
        if np.abs(found.fun).max() > ZERO:
            return None
        directions, strengths, _ = np.linalg.svd(found.jac[:-1], full_matrices=False)
        return found.x, directions[:, strengths > 1e-2 * strengths[0]].T

    def slide(self, point: Vector, independent: Vector) -> Vector:
        from scipy.optimize import minimize

        constraints = [{"type": "ineq", "fun": self._room}]
        if len(independent):
            constraints.append({"type": "eq", "fun": lambda trial: independent @ self._hold(trial)})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                self.margin,
                point,
                method="SLSQP",
                bounds=[(0.0, 1.0)] * point.size,
                constraints=constraints,
                options={"ftol": 1e-12, "eps": _STEP, "maxiter": 60},
            )
        return np.asarray(found.x) if np.isfinite(found.x).all() else point


def _typical(values: ArrayLike) -> float:
    return float(np.median(np.abs(values))) or float(np.max(np.abs(values))) or 1.0
