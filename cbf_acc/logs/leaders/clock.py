"""Telling jittery time stamps from truly uneven sampling.

A logger often stamps a steady sensor's samples on arrival. Taken at their word, such stamps turn a steady
change into bursts of braking. So steady clocks are fitted to the stamps, and one is believed only where the
motion is clearly smoother by it.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from cbf_acc.logs.leaders.table import Floats

_CLEARLY_SMOOTHER = 0.7
_MIN_SAMPLES = 10
_DRIFT_WINDOW = 201  # samples
_LEAST_ADVANCE = 0.3  # [m] a sample, to stand clear of the noise


def steadied(times: Floats, values: Floats, is_speed: bool) -> Floats | None:
    """The instants at which the samples were taken, or None where the stamps are the best guess."""
    if len(times) < _MIN_SAMPLES:
        return None
    step = float(np.median(np.diff(times)))
    best, least = None, _CLEARLY_SMOOTHER * _roughness(times, values)
    by_phase = _ticks_by_phase(times, step)
    by_distance = [] if is_speed else [_ticks_by_distance(values, by_phase)]
    for ticks in (_unbroken_ticks(times, step), by_phase, *by_distance):
        for clock in _clocks(times, ticks):
            plausible = np.all(np.diff(clock) > 0) and np.abs(clock - times).max() < max(3 * step, 0.25)
            if plausible and (roughness := _roughness(clock, values)) < least:
                best, least = clock, roughness
    return best


def _roughness(times: Floats, values: Floats) -> float:
    """Counted where the values change fast: elsewhere a wrong time does no harm, and noise would decide."""
    weights = np.linalg.norm(uniform_filter1d(np.diff(values, axis=0), 7, axis=0), axis=1)[1:] ** 2
    kinks = np.diff(np.diff(values, axis=0) / np.diff(times)[:, None], axis=0)
    return float(weights @ np.linalg.norm(kinks, axis=1))


def _unbroken_ticks(times: Floats, step: float) -> Floats:
    """For jitter of any size, if no sample is missing but in plain holes."""
    steps = np.diff(times)
    holes = steps > max(3.5 * step, 0.25)
    return np.append(0, np.cumsum(np.where(holes, np.rint(steps / steps[~holes].mean()), 1)))


def _ticks_by_phase(times: Floats, step: float) -> Floats:
    """For jitter within half a period, with any samples missing."""
    # The sensor's rate is the peak of the stamps' spectrum.
    bins, size = 16, 2**19
    places = np.rint((times - times[0]) / step * bins).astype(np.int64)
    spectrum = np.abs(np.fft.rfft(np.bincount(places[places < 1000 * bins]), size))
    low, high = int(0.7 * size / bins), int(1.6 * size / bins)
    cycles = (times - times[0]) * (low + np.argmax(spectrum[low:high])) / size * bins / step
    drift = np.angle(uniform_filter1d(np.exp(2j * np.pi * cycles), _DRIFT_WINDOW))
    ticks = np.rint(cycles - np.unwrap(drift) / (2 * np.pi)) - np.arange(len(times))
    # No two samples share a tick. The median overrules one stamp that was rounded the wrong way.
    ticks = median_filter(ticks, 5, mode="nearest")
    return np.asarray(np.maximum.accumulate(ticks) + np.arange(len(times)))


def _ticks_by_distance(values: Floats, fallback: Floats) -> Floats:
    """For a moving position, which advances twice as far over a missing sample, whatever the stamps say."""
    changes = np.linalg.norm(np.diff(values, axis=0), axis=1)
    usual = median_filter(changes, 15, mode="reflect")
    counts = np.maximum(np.rint(changes / np.maximum(usual, _LEAST_ADVANCE)), 1)
    return np.append(0, np.cumsum(np.where(usual > _LEAST_ADVANCE, counts, np.diff(fallback))))


def _clocks(times: Floats, ticks: Floats) -> Iterator[Floats]:
    """One at a constant rate, and one that drifts."""
    line = np.asarray(np.polyval(np.polyfit(ticks, times, 1), ticks), float)
    yield line
    yield line + uniform_filter1d(uniform_filter1d(times - line, _DRIFT_WINDOW), _DRIFT_WINDOW)
