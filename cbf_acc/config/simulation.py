"""Settings of the simulated world."""

from dataclasses import dataclass

from cbf_acc.config.schema import Value, require_order, setting

_TRUCK_KEYS = ("sim.delay", "sim.lag", "sim.gain", "sim.bias", "sim.brake", "sim.power")
_RADIO_KEYS = ("sim.report_period", "sim.latency_min", "sim.latency_max", "sim.loss")

# Choosing a truck or a radio sets these keys, unless the same file or call sets them too.
PRESETS: dict[str, dict[str, dict[str, Value]]] = {
    "sim.truck": {
        "ideal": dict(zip(_TRUCK_KEYS, (0.0, 0.0, 1.0, 0.0, 100.0, 1e4), strict=True)),
        "bobtail": dict(zip(_TRUCK_KEYS, (0.5, 0.25, 1.0, 0.0, 7.0, 33.0), strict=True)),
        "loaded": dict(zip(_TRUCK_KEYS, (0.6, 0.3, 1.0, 0.0, 5.0, 10.0), strict=True)),
    },
    "sim.radio": {
        "perfect": dict(zip(_RADIO_KEYS, (0.0, 0.0, 0.0, 0.0), strict=True)),
        "dsrc": dict(zip(_RADIO_KEYS, (0.1, 0.02, 0.09, 0.02), strict=True)),
    },
}


@dataclass(frozen=True)
class SimSettings:
    """The simulated truck and radio. The driving nodes never read these"""

    truck: str = setting("bobtail", "Sets delay to power, below", choices=("ideal", "bobtail", "loaded"))
    delay: float = setting(0.5, "Dead time of engine and brakes", "s", (0.0, 2.0))
    lag: float = setting(0.25, "Time constant of engine and brakes", "s", (0.0, 2.0))
    gain: float = setting(1.0, "Acceleration achieved per unit commanded", "", (0.1, 2.0))
    bias: float = setting(0.0, "Uncommanded acceleration", "m/s^2", (-3.0, 3.0))
    brake: float = setting(7.0, "Hardest the truck can brake", "m/s^2", (0.1, 100.0))
    power: float = setting(33.0, "Power at the wheels per unit of mass", "W/kg", (1.0, 1e4))
    grade: float = setting(0.0, "Slope of the road, positive uphill", "rad", (-0.2, 0.2))
    radio: str = setting("dsrc", "Sets report_period to loss, below", choices=("perfect", "dsrc"))
    report_period: float = setting(0.1, "Time between the leader's reports; 0: every tick", "s", (0.0, 2.0))
    latency_min: float = setting(0.02, "Shortest time a report is under way", "s", (0.0, 2.0))
    latency_max: float = setting(0.09, "Longest time a report is under way", "s", (0.0, 2.0))
    loss: float = setting(0.02, "Chance that a report is lost", "", (0.0, 1.0))
    burst: int = setting(1, "Reports that are lost or kept together", "", (1, 1000))
    blackout_start: float = setting(0.0, "When the leader's radio falls silent", "s", (0.0, 1e6))
    blackout_length: float = setting(0.0, "How long it stays silent", "s", (0.0, 1e6))
    start_gap: float = setting(0.0, "Gap at the start; 0: the controller's steady gap", "m", (0.0, 1e4))
    seed: int = setting(0, "Seed of the radio's losses and latencies", "", (0, 2**31 - 1))

    def __post_init__(self) -> None:
        require_order("sim.latency_min", self.latency_min, "sim.latency_max", self.latency_max)
