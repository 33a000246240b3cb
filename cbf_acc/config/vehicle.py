"""Settings of the truck and its CAN bus."""

from dataclasses import dataclass

from cbf_acc.config.schema import setting


@dataclass(frozen=True)
class TruckSettings:
    """The feed-forward map from acceleration to torque. The defaults describe a bobtail tractor"""

    mass: float = setting(9000.0, "Mass, with any trailer", "kg", (1000.0, 80000.0))
    rotating_inertia: float = setting(40.0, "Inertia of rotating parts at the axle", "kg m^2", (0.0, 2000.0))
    wheel_radius: float = setting(0.5, "Rolling radius of the driven wheels", "m", (0.2, 1.0))
    drag: float = setting(3.85, "Air drag constant k in k v^2", "kg/m", (0.0, 20.0))
    rolling_resistance: float = setting(0.006, "Rolling resistance coefficient", "", (0.0, 0.05))


@dataclass(frozen=True)
class CanSettings:
    """The J1939 bus"""

    interface: str = setting("socketcan", "python-can interface")
    channel: str = setting("can0", "Channel of that interface")
    bitrate: int = setting(250000, "Bit rate, where the interface sets it", "bit/s", (10000, 1000000))
    shadow: bool = setting(False, "Compute and record, but never transmit")
