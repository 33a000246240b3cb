"""From a fit to settings: an envelope that covers it, and a simulated truck that behaves like it."""

import math
from dataclasses import dataclass

from cbf_acc.config import SETTINGS, Config
from cbf_acc.errors import ConfigError, InputError
from cbf_acc.studies.identify.fit import Fit
from cbf_acc.studies.identify.result import Identified

WIDENING = 1.5  # times the 95 % uncertainty, so three standard deviations
# Beyond that, since no drive shows all that a truck can do.
TIME_MARGIN, GAIN_MARGIN, BIAS_MARGIN, BRAKE_MARGIN = 0.03, 0.03, 0.05, 0.1
LEAST_BRAKING = 1.0  # [m/s^2] less may have been drag and the engine alone
LEAST_THROTTLE = 0.3  # [m/s^2]
LARGEST_GAIN_DOUBT = 0.15


@dataclass(frozen=True)
class Envelope:
    settings: dict[str, float]
    notes: list[str]

    def to_yaml(self) -> str:
        lines = [
            "Written by `cbf-acc identify`. It holds for the load, tyres and road of that drive.",
            *self.notes,
        ]
        return "".join(f"# {line}\n" for line in lines) + Config().updated(self.settings).to_yaml(self.settings)


def make_envelope(found: Identified, config: Config) -> Envelope:
    """Raises InputError where the braking seen leaves brake_min or gain_min to guesswork."""
    fit = found.fit
    fits = [fit, *(one for one in found.each.values() if one.doubt.gain <= LARGEST_GAIN_DOUBT)]
    # One drive in which the brakes gave out earlier outweighs harder braking in another.
    saturated = [one for one in found.each.values() if math.isfinite(one.model.brake)]
    weakest = min([fit, *saturated], key=_assured_braking)
    if weakest.brake_seen < LEAST_BRAKING:
        raise InputError(
            f"the hardest braking seen is {weakest.brake_seen:.2f} m/s^2, too little to base "
            "envelope.brake_min on; add a bag with a hard stop"
        )
    if fit.doubt.gain > LARGEST_GAIN_DOUBT:
        raise InputError(
            f"the gain is open by {fit.doubt.gain:.2f}, too much to base envelope.gain_min on; "
            "add a bag with moderate braking, short of the brakes' limit"
        )
    bias = max(one.bias_peak + WIDENING * one.bias_doubt for one in fits) + BIAS_MARGIN
    settings = {"envelope.brake_min": _down(_assured_braking(weakest)), "envelope.bias_max": _up(bias)}
    settings |= _span("delay", [(one.model.delay, one.doubt.delay) for one in fits], TIME_MARGIN)
    settings |= _span("lag", [(one.model.lag, one.doubt.lag) for one in fits], TIME_MARGIN)
    settings |= _span("gain", [gain for one in fits for gain in _gains(one)], GAIN_MARGIN)
    settings["filter.delta"] = _up(found.delta + found.delta_doubt)
    settings |= _twin(fit, weakest)

    notes = []
    if not math.isfinite(weakest.model.brake):
        notes.append(
            f"The brakes never reached their limit, so only the {weakest.brake_seen:.2f} m/s^2 seen is counted "
            "on. A harder stop would allow a shorter gap."
        )
    if fit.throttle_seen < LEAST_THROTTLE:
        settings["envelope.gain_max"] = max(settings["envelope.gain_max"], config.envelope.gain_max)
        notes.append("The truck hardly accelerated, so envelope.gain_max is no lower than it was configured.")
    try:
        config.updated(settings)
    except ConfigError as error:
        raise InputError(f"the fit gives no usable envelope: {error}") from error
    return Envelope(settings, notes)


def _assured_braking(fit: Fit) -> float:
    return fit.brake_seen - WIDENING * 2.0 * fit.noise - BRAKE_MARGIN


def _gains(fit: Fit) -> list[tuple[float, float]]:
    model, doubt = fit.model, fit.doubt
    throttle = (model.gain + model.throttle_excess, math.hypot(doubt.gain, doubt.throttle_excess))
    return [(model.gain, doubt.gain), *([throttle] if fit.throttle_seen >= LEAST_THROTTLE else [])]


def _span(name: str, estimates: list[tuple[float, float]], margin: float) -> dict[str, float]:
    low = min(value - WIDENING * doubt for value, doubt in estimates) - margin
    high = max(value + WIDENING * doubt for value, doubt in estimates) + margin
    lowest, _ = SETTINGS[f"envelope.{name}_min"].bounds or (0.0, 0.0)
    return {f"envelope.{name}_min": max(_down(low), lowest), f"envelope.{name}_max": _up(high)}


def _twin(fit: Fit, weakest: Fit) -> dict[str, float]:
    model = fit.model
    twin = {"delay": model.delay, "lag": model.lag, "gain": model.gain, "bias": fit.bias, "power": model.power}
    twin["brake"] = weakest.model.brake if math.isfinite(weakest.model.brake) else weakest.brake_seen
    return {f"sim.{name}": round(value, 3) + 0.0 for name, value in twin.items() if math.isfinite(value)}


def _down(value: float) -> float:
    return math.floor(value * 100) / 100


def _up(value: float) -> float:
    return math.ceil(value * 100) / 100
