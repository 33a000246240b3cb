"""Plant and string stability of a linear following law on a truck with dead time and lag.

About steady following the command is gap_gain * gap - speed_gain * v, plus terms in vL. The radio adds
no delay here, because the controller carries each report forward to the present.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cbf_acc.config import Config

Floats = NDArray[np.float64]
FREQUENCIES = np.geomspace(0.005, 20.0, 400)  # [rad/s]


@dataclass(frozen=True)
class Plant:
    delay: float
    lag: float
    gain: float = 1.0

    @classmethod
    def simulated(cls, config: Config) -> "Plant":
        """Holding each command for a period adds half of one to the delay."""
        return cls(config.sim.delay + 0.5 * config.control.period, config.sim.lag, config.sim.gain)


def delay_margin(plant: Plant, gap_gain: ArrayLike, speed_gain: ArrayLike) -> Floats:
    """[s] The further delay at which the truck would no longer settle; negative if it does not now.

    The loop gain falls with frequency, so it crosses 1 once, and the phase there decides.
    """
    stiffness, damping = plant.gain * np.asarray(gap_gain), plant.gain * np.asarray(speed_gain)
    crossover, factor = np.ones(np.broadcast(stiffness, damping).shape), 1e4
    for _ in range(50):
        above = np.hypot(stiffness, damping * crossover) > crossover**2 * np.hypot(1.0, plant.lag * crossover)
        crossover, factor = crossover * np.where(above, factor, 1.0 / factor), factor**0.5
    phase = np.arctan2(damping * crossover, stiffness) - np.arctan(plant.lag * crossover)
    return np.asarray(phase / crossover - plant.delay, dtype=float)


def amplification(plant: Plant, a: ArrayLike, b: ArrayLike, kappa: float) -> Floats:
    """The truck's speed swing per unit of the leader's under CCC gains A and B; last axis: FREQUENCIES."""
    a, b, s = np.asarray(a)[..., None], np.asarray(b)[..., None], 1j * FREQUENCIES
    truck = s**2 * (plant.lag * s + 1.0) * np.exp(plant.delay * s) / plant.gain
    return np.asarray(np.abs((b * s + a * kappa) / (truck + (a + b) * s + a * kappa)), dtype=float)


def stable_gains(plant: Plant, a: Floats, b: Floats, kappa: float) -> NDArray[np.int_]:
    """For each pair of gains, 0: unstable, 1: plant stable, 2: string stable too."""
    settles = delay_margin(plant, a * kappa, a + b) > 0.0
    return np.where(settles, 1 + (amplification(plant, a, b, kappa).max(axis=-1) <= 1.0), 0)


@dataclass(frozen=True)
class Stability:
    plant_stable: bool  # the truck settles behind a steady leader
    string_stable: bool  # it damps the leader's speed swings at every frequency
    delay_margin: float  # [s]
    peak_amplification: float
    peak_frequency: float  # [rad/s]


def ccc_stability(config: Config) -> Stability:
    """Of the CCC on the simulated truck, while no bound or limit is active."""
    ccc, plant = config.ccc, Plant.simulated(config)
    margin = float(delay_margin(plant, ccc.A * ccc.kappa, ccc.A + ccc.B))
    swings = amplification(plant, ccc.A, ccc.B, ccc.kappa)
    peak = float(swings.max())
    return Stability(
        margin > 0.0, margin > 0.0 and peak <= 1.0, margin, peak, float(FREQUENCIES[swings.argmax()])
    )
