"""From samples to speeds on a uniform grid."""

import numpy as np

from cbf_acc.errors import InputError
from cbf_acc.logs.leaders.samples import MAX_SPEED, Samples
from cbf_acc.logs.leaders.table import Floats

_FINEST_STEP, _CORNER_STEP, _UNEVEN_STEP = 0.005, 0.01, 0.1  # [s]
_ACCEL_NOISE = 0.1  # [m/s^2] RMS that smoothing may leave of a position's noise
_MAX_SMOOTHING = 3.0  # [s]


def on_grid(
    samples: Samples, is_speed: bool, start: float, end: float, notes: list[str]
) -> tuple[float, Floats]:
    """The step and the speeds from `start` to `end`. Uniform speeds come through unchanged."""
    times, step, regular = _best_times(samples, is_speed, notes)
    if start <= samples.times[0]:
        start = times[0]
    if end >= samples.times[-1]:
        end = times[-1]
    edges = (np.array([start, end]) - times[0]) / step
    if not regular or (step > _UNEVEN_STEP and not _whole(edges)):
        finest = _CORNER_STEP if samples.are_corners else float(f"{step:.2g}")
        step = min(max(finest, _FINEST_STEP), _UNEVEN_STEP)
        notes.append(f"resampled every {step:g} s")
    count = int((end - start) / step + 1e-3) + 1
    if count < 2:
        raise InputError(f"less than one step of {step:g} s is left; widen --start and --end")
    values = samples.values
    if _ticks_in_doubt(times, samples.times):
        values = _evened(times, values, is_speed)
        notes.append(
            "warning: the stamps jitter too much to tell which samples are missing; evened out the rates"
        )
    if is_speed:
        return step, _resampled(times - start, np.clip(values[:, 0], 0, samples.values.max()), step, count)
    return step, _differentiated(times - start, values, step, count, notes)


def _best_times(samples: Samples, is_speed: bool, notes: list[str]) -> tuple[Floats, float, bool]:
    """The samples' instants, their usual step, and whether all lie on a grid of it."""
    times = samples.times
    step = float(np.median(np.diff(times)))
    ticks = np.append(0, np.cumsum(np.maximum(np.rint(np.diff(times) / step), 1)))
    exact = float(np.ptp(times) / ticks[-1])
    exact = next(
        short
        for digits in range(1, 18)
        if abs((short := float(f"{exact:.{digits}g}")) - exact) * ticks[-1] < 2e-6
    )
    if np.abs(times[0] + ticks * exact - times).max() <= min(0.02 * exact, 1e-3) and ticks[-1] < 10 * len(
        times
    ):
        return times[0] + ticks * exact, exact, True
    from cbf_acc.logs.leaders.clock import steadied  # scipy is slow to import

    steady = None if samples.are_corners else steadied(times, samples.values, is_speed)
    if steady is None:
        return times, step, False
    notes.append(
        f"the time stamps jitter by up to {np.abs(steady - times).max() * 1e3:.0f} ms; used a steady clock"
    )
    return steady, float(np.median(np.diff(steady))), False


def _ticks_in_doubt(times: Floats, stamps: Floats) -> bool:
    steps = np.diff(times)
    return bool(np.abs(times - stamps).max() > 0.45 * np.median(steps) and steps.max() > 1.5 * np.median(steps))


def _evened(times: Floats, values: Floats, is_speed: bool) -> Floats:
    """Follow the running median of the rate, which a sample on the wrong tick cannot move."""
    from scipy.ndimage import gaussian_filter1d, median_filter

    steps = np.diff(times)[:, None]
    rates = median_filter(np.diff(values, axis=0) / steps, size=(7, 1), mode="reflect")
    path = np.cumsum(np.vstack([values[:1], rates * steps]), axis=0)
    # A speed must keep its level; of a position only the rate is used.
    return np.asarray(path + gaussian_filter1d(values - path, 10, axis=0) if is_speed else path)


def _whole(numbers: Floats) -> bool:
    return bool(np.all(np.abs(numbers - np.rint(numbers)) < 1e-4))


def _resampled(times: Floats, values: Floats, step: float, count: int) -> Floats:
    # Counted in steps and rounded, so that a sample on the grid is copied exactly.
    return np.interp(np.arange(count), np.round(times / step, 6), values)


def _differentiated(times: Floats, places: Floats, step: float, count: int, notes: list[str]) -> Floats:
    """Smoothed just enough for the noise, by a kernel without overshoot, which so invents no braking."""
    from scipy.ndimage import gaussian_filter1d, median_filter

    steps = np.diff(times)
    velocities = np.diff(places, axis=0) / steps[:, None]
    usual = median_filter(velocities, size=(5, 1), mode="nearest")
    misfit = np.linalg.norm(velocities - usual, axis=1)
    if np.any(jumps := misfit > max(6 * np.percentile(misfit, 90), 3.0, 5.0 * np.median(steps))):
        notes.append(f"left out {jumps.sum()} jumps in the position")
        velocities[jumps] = usual[jumps]
    width = _smoothing(velocities, float(np.median(steps)))
    parts = [_resampled(times[1:] - steps / 2, part, step, count) for part in velocities.T]
    if width > 0.3 * step:
        parts = [gaussian_filter1d(part, width / step) for part in parts]
        notes.append(
            f"smoothed the position's noise with a Gaussian of {width:.2g} s, which softens sharp braking"
        )
    if len(parts) == 1 and min(parts[0].max(), -parts[0].min()) > 1.0:
        raise InputError("the position runs both ways, as a gap or one coordinate would; give --speed-column")
    speeds: Floats = np.linalg.norm(parts, axis=0)
    if not speeds.max() <= MAX_SPEED:
        raise InputError(
            f"the position gives speeds up to {speeds.max():.4g} m/s; check --unit and --time-unit"
        )
    return speeds


def _smoothing(velocities: Floats, step: float) -> float:
    """The Gaussian's width [s]. Third differences of white noise have 20 times its variance."""
    if len(velocities) < 10:
        return 0.0
    third = np.linalg.norm(np.diff(velocities, 2, axis=0), axis=1) * step
    variance = (np.percentile(third, 90) / 1.645) ** 2 / 20
    width = float((variance * step * 3 / (8 * np.sqrt(np.pi)) / _ACCEL_NOISE**2) ** 0.2)
    if not width <= _MAX_SMOOTHING:
        raise InputError(f"the position is too noisy (about {np.sqrt(variance):.2g} m) to give a speed")
    return width
