"""The truck's barrier in the general form, and where the paper's validity check lies."""

from dataclasses import dataclass

from cbf_acc.config import Config
from cbf_acc.config.control import FilterSettings
from cbf_acc.control.laws import safe_gap
from cbf_acc.theory import Barrier, Validity, check_barrier, exponential_eps, h_star, linear

LONGEST_GAP = 500.0  # [m]


@dataclass(frozen=True)
class Finding:
    domain: str
    validity: Validity


def truck_barrier(settings: FilterSettings) -> Barrier:
    """The state is (gap, speed, leader's speed, leader's acceleration); h does not depend on the last."""
    return Barrier(
        f=lambda x: (x[2] - x[1], 0.0, x[3], 0.0),
        g=lambda _: (0.0, 1.0, 0.0, 0.0),
        h=lambda x: x[0] - safe_gap(settings, x[1], x[2]),
        alpha=linear(settings.alpha),
    )


def guarantee(settings: FilterSettings, eps0: float, lambda_: float) -> float:
    return h_star(linear(settings.alpha), exponential_eps(eps0, lambda_), settings.delta)


def validity_findings(config: Config) -> list[Finding]:
    """The speeds that are driven; the paper's own check, which needs a reversing truck; and faster leaders."""
    top = config.ccc.v_max
    return [
        _check(config, (0.0, top), top),
        _check(config, (-top, top), top),
        _check(config, (0.0, top), 100.0),
        _check(config, (0.0, 50.0), 150.0),
    ]


def _check(config: Config, speeds: tuple[float, float], lead_speed: float) -> Finding:
    low = (-LONGEST_GAP, speeds[0], 0.0, -config.envelope.lead_brake_max)
    high = (LONGEST_GAP, speeds[1], lead_speed, config.filter.lead_accel_max)
    return Finding(
        f"truck {speeds[0]:g} to {speeds[1]:g} m/s, leader 0 to {lead_speed:g} m/s",
        check_barrier(truck_barrier(config.filter), low, high, safe_set_only=True, starts=24),
    )
