"""What one or several drives say about the truck."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cbf_acc.config import Config
from cbf_acc.errors import InputError
from cbf_acc.sim.loop import Progress
from cbf_acc.sim.trace import Columns
from cbf_acc.studies.identify.drive import WINDOW, Stretch, stretches_of
from cbf_acc.studies.identify.fit import RESOLUTION, Fit, fit_actuation
from cbf_acc.studies.identify.model import Actuation, response

PEAK_WINDOW = 0.2  # [s] for the disturbance, whose peaks are brief


@dataclass(frozen=True, eq=False)
class Identified:
    fit: Fit  # to all the drives at once
    each: dict[str, Fit]  # to every drive that can be fitted alone, where there are several
    delta: float  # [m/s^2] the largest |acceleration - command|
    delta_doubt: float
    stretches: list[Stretch]

    def estimates(self) -> dict[str, tuple[float, float]]:
        """Value and uncertainty by name."""
        fit, model, doubt = self.fit, self.fit.model, self.fit.doubt
        return {
            "delay": (model.delay, doubt.delay),
            "lag": (model.lag, doubt.lag),
            "gain": (model.gain, doubt.gain),
            "bias": (fit.bias, fit.bias_doubt),
            "brake_seen": (fit.brake_seen, 2.0 * fit.noise + RESOLUTION),
            "delta": (self.delta, self.delta_doubt),
        }

    def as_dict(self) -> dict[str, object]:
        estimates, model = self.estimates(), self.fit.model
        return {name: value for name, (value, _) in estimates.items()} | {
            "uncertainty": {name: doubt for name, (_, doubt) in estimates.items()},
            "throttle_gain": model.gain + model.throttle_excess,
            "brake_saturated": math.isfinite(model.brake),
            "power": model.power,
            "residual_rms": self.fit.noise,
            "seconds_used": self.fit.seconds,
        }


def identify(commands: Mapping[str, Columns], config: Config, progress: Progress | None = None) -> Identified:
    """Fit the `command` topics of one truck's drives, by name. Only commands and measured speeds are used."""
    drives = {name: stretches_of(command, config) for name, command in commands.items()}
    stretches = [stretch for drive in drives.values() for stretch in drive]
    fit = fit_actuation(stretches, progress)
    each = {}
    for name, drive in drives.items() if len(drives) > 1 else ():
        try:
            each[name] = fit_actuation(drive, progress)
        except InputError:
            continue  # too quiet to stand alone; it still counts in the joint fit
    brief = [stretch for command in commands.values() for stretch in stretches_of(command, config, PEAK_WINDOW)]
    disturbance = np.concatenate([stretch.accels for stretch in brief]) - response(Actuation(), brief)
    doubt = 2.0 * fit.noise * WINDOW / PEAK_WINDOW + RESOLUTION
    return Identified(fit, each, float(np.max(np.abs(disturbance))), doubt, stretches)
