"""Fitting the response to measured speed, and judging how well the drive pins it down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from cbf_acc.errors import InputError
from cbf_acc.sim.loop import Progress
from cbf_acc.studies.identify.drive import MOVING, SETTLING, WINDOW, Floats, Stretch
from cbf_acc.studies.identify.model import Actuation, response

LOWEST = Actuation(0.0, 0.0, 0.1, -1.0, 0.3, 1.0)
HIGHEST = Actuation(2.0, 2.0, 2.0, 1.0, 100.0, 1e4)
# Slopes are taken over steps this long: over shorter ones a small lag is just like a delay.
STEPS = Actuation(0.05, 0.05, 0.02, 0.02, 0.1, 0.5)

HILL = 10.0  # [s] each piece this long has a bias of its own, so that hills are not taken for gain
CORRELATED = 3.0  # [s] errors further apart are taken to be independent
OUTLIER = 0.3  # [m/s^2] larger errors, as in a gear shift, count for less
EQUAL_GAINS = 0.1  # [m/s^2] weight of the belief in one gain, which decides when only one is seen
GAINS_APART = 0.1  # standard deviation of that belief
LEAST_NOISE = 0.002  # [m/s^2] from J1939's speed steps of 1/256 km/h
RESOLUTION = 0.005  # added to every uncertainty, in the quantity's unit

LEAST_TIME = 1.5  # [s]
LEAST_SWING = 0.5  # [m/s^2] of the command
LEAST_EXPLAINED = 0.7  # share of the acceleration's variance
LARGEST_DOUBT = 0.1  # [s] of delay and lag
ADVICE = "record a drive with a few firm changes of speed, one of them a hard stop"


@dataclass(frozen=True, eq=False)
class Fit:
    """Uncertainties are half-widths of about 95 % intervals."""

    model: Actuation  # a limit that was not reached is infinite
    doubt: Actuation
    bias: float
    bias_doubt: float
    bias_peak: float  # the largest of any piece, either way
    brake_seen: float  # [m/s^2] held for a window, by both measurement and model
    throttle_seen: float  # [m/s^2] likewise
    noise: float  # [m/s^2] RMS of the residual
    seconds: float
    # For each window.
    measured: Floats
    modelled: Floats


class _Problem:
    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self.stretches = stretches
        self.measured = np.concatenate([stretch.accels for stretch in stretches])
        self.hills = self.pieces(HILL)

    def pieces(self, length: float) -> NDArray[np.intp]:
        """Number the windows by pieces of about `length` seconds, none across two stretches."""
        numbers, used = [], 0
        for stretch in self.stretches:
            size = len(stretch.starts)
            count = min(max(round((stretch.ends[-1] - stretch.starts[0]) / length), 1), size)
            numbers.append(used + np.arange(size) * count // size)
            used += count
        return np.concatenate(numbers)

    def biases(self, errors: Floats) -> Floats:
        """The mean of each window's piece."""
        return np.asarray((np.bincount(self.hills, errors) / np.bincount(self.hills))[self.hills], dtype=float)

    def residual(self, values: Sequence[float]) -> Floats:
        model = Actuation(*values)
        errors = self.measured - response(model, self.stretches)
        return np.append(errors - self.biases(errors), EQUAL_GAINS * model.throttle_excess)

    def cost(self, model: Actuation) -> float:
        return float(np.sum(self.residual(model) ** 2))


def fit_actuation(stretches: Sequence[Stretch], progress: Progress | None = None) -> Fit:
    """Raises InputError for a drive that does not pin the response down."""
    seconds = float(sum(stretch.ends[-1] - stretch.starts[0] for stretch in stretches))
    _require_excitation(stretches, seconds)
    problem = _Problem(stretches)
    model = _search(problem, progress)
    plain = response(model, stretches)
    biases = problem.biases(problem.measured - plain)
    measured, modelled = problem.measured, plain + biases
    noise = max(float(np.std(measured - modelled)), LEAST_NOISE)
    if noise**2 > (1.0 - LEAST_EXPLAINED) * np.var(measured - biases):
        raise InputError(
            f"the speed hardly follows the commands ({noise:.2f} m/s^2 RMS is unexplained): they did not "
            f"reach the truck, or the drive does not excite it above the noise; {ADVICE}"
        )
    doubt, bias_doubt = _uncertainty(problem, model, noise, math.ceil(len(measured) * WINDOW / seconds))
    if not max(doubt.delay, doubt.lag) <= LARGEST_DOUBT:
        raise InputError(
            f"the drive does not excite the truck enough: it leaves the delay open by {doubt.delay:.2f} s "
            f"and the lag by {doubt.lag:.2f} s; {ADVICE}"
        )
    return Fit(
        model=model,
        doubt=doubt,
        bias=float(np.mean(biases)),
        bias_doubt=bias_doubt,
        bias_peak=float(np.max(np.abs(biases))),
        # Slowing that a hill gave is not the brakes'.
        brake_seen=max(-float(np.min(np.maximum(np.maximum(measured, modelled), plain))), 0.0),
        throttle_seen=max(float(np.max(np.minimum(measured, plain))), 0.0),
        noise=noise,
        seconds=seconds,
        measured=measured,
        modelled=modelled,
    )


def _require_excitation(stretches: Sequence[Stretch], seconds: float) -> None:
    if seconds < LEAST_TIME:
        raise InputError(
            f"the drive does not excite the truck: only {seconds:.1f} s count. That takes the commands "
            f"applied, the accelerator released and more than {MOVING:g} m/s, for {SETTLING:g} s beforehand"
        )
    swing = float(np.ptp(response(Actuation(), stretches)))
    if swing < LEAST_SWING:
        raise InputError(
            f"the drive does not excite the truck: the command varies by {swing:.2f} m/s^2, "
            f"and a fit needs {LEAST_SWING:g}; {ADVICE}"
        )


def _search(problem: _Problem, progress: Progress | None) -> Actuation:
    # A limit has no slope until it is reached, so both start at the most that was measured.
    powers = [
        np.max((s.accels + np.interp(s.starts, s.times, s.resistance)) * np.interp(s.starts, s.times, s.speeds))
        for s in problem.stretches
    ]
    guess = Actuation(lag=0.2, brake=-float(problem.measured.min()), power=max(powers))
    guess = Actuation(*np.clip(guess, LOWEST, HIGHEST))
    start = min((guess._replace(delay=delay) for delay in np.arange(0.05, 2.0, 0.2)), key=problem.cost)
    limited = _refine(problem, start, progress)
    # A limit that only just touches the response can hold the search back, so finish without it.
    model = _drop_unreached_limits(problem, limited)
    return model if model == limited else _refine(problem, model, progress)


def _refine(problem: _Problem, start: Actuation, progress: Progress | None) -> Actuation:
    """Infinite limits stay so."""
    values = np.array(start)
    free = np.isfinite(values)

    def residual(trial: Floats) -> Floats:
        values[free] = trial
        if progress:
            progress(math.nan, "fitting the truck's response")
        return problem.residual(values.tolist())

    lowest, highest, steps = (np.array(one)[free] for one in (LOWEST, HIGHEST, STEPS))
    values[free] = least_squares(
        residual,
        values[free],
        bounds=(lowest, highest),
        x_scale=steps,
        loss="soft_l1",
        f_scale=OUTLIER,
        max_nfev=60,
    ).x
    return Actuation(*values.tolist())


def _drop_unreached_limits(problem: _Problem, model: Actuation) -> Actuation:
    """A limit counts if it changes the response by more than noise could."""
    fitted = problem.residual(model)
    least = max(3.0 * float(np.std(fitted)), 0.1)
    for unlimited in ({"brake": math.inf}, {"power": math.inf}):
        if np.max(np.abs(problem.residual(model._replace(**unlimited)) - fitted)) < least:
            model = model._replace(**unlimited)
    return model


def _uncertainty(problem: _Problem, model: Actuation, noise: float, overlap: int) -> tuple[Actuation, float]:
    """Of model and bias, linearised: the larger of what white noise and what the pieces' errors give."""
    free, plain = np.isfinite(model), response(model, problem.stretches)
    steps = np.diag(STEPS)[free]
    residual = problem.residual(model)
    slopes = np.column_stack([problem.residual(model + step) - residual for step in steps])
    inverse = np.linalg.inv(slopes.T @ slopes + 1e-12 * np.eye(len(steps)))
    on_bias = [np.mean(plain - response(Actuation(*(model + step)), problem.stretches)) for step in steps]
    # How far an error in each window, or in the belief in one gain, moves each estimate.
    influence = -slopes @ inverse @ np.column_stack([steps[:, free], on_bias])
    influence[:-1, -1] += 1.0 / len(plain)
    windows, belief = influence[:-1], influence[-1] * EQUAL_GAINS * GAINS_APART

    # A speed sample ends one window and starts another.
    samples = np.pad(windows, ((overlap, 0), (0, 0))) - np.pad(windows, ((0, overlap), (0, 0)))
    white = 0.5 * noise**2 * np.sum(samples**2, axis=0)
    pieces = problem.pieces(CORRELATED)
    seen = [np.sum(np.bincount(pieces, column * residual[:-1]) ** 2) for column in windows.T]
    widths = 2.0 * np.sqrt(np.maximum(white, seen) + belief**2) + RESOLUTION
    doubt = np.zeros(len(model))
    doubt[free] = widths[:-1]
    return Actuation(*map(float, doubt)), float(widths[-1])
