"""Settings of the tracker."""

from dataclasses import dataclass

from cbf_acc.config.radar_inputs import RadarInputSettings
from cbf_acc.config.schema import require_order, setting


@dataclass(frozen=True)
class RadarSettings(RadarInputSettings):
    """The forward radar and its tracker"""

    source: str = setting(
        "none", "Where the radar's scans come from", choices=("none", "topic", "ars408", "acc1")
    )
    sure_range: float = setting(
        110.0, "Range within which a standing vehicle is surely seen. It caps the speed", "m", (20.0, 300.0)
    )
    gap_error: float = setting(0.5, "Largest error of the radar's range", "m", (0.0, 20.0))
    speed_error: float = setting(0.35, "Largest error of a leader's speed by radar", "m/s", (0.0, 3.0))
    far_angle: float = setting(0.157, "Half the width of the view beyond near_range", "rad", (0.02, 1.5))
    near_angle: float = setting(0.7, "Half the width of the view within near_range", "rad", (0.02, 1.5))
    near_range: float = setting(60.0, "Range of the wide part of the view", "m", (0.0, 300.0))
    lane_width: float = setting(3.6, "Width of the lane", "m", (2.0, 10.0))
    coast_time: float = setting(2.5, "Time for which a vehicle is remembered without an echo", "s", (0.2, 5.0))
    grace_time: float = setting(
        1.8,
        "Age of a leader's last echo up to which the claim is given up rather than brake fully; 0: never",
        "s",
        (0.0, 5.0),
    )

    def __post_init__(self) -> None:
        require_order("radar.far_angle", self.far_angle, "radar.near_angle", self.near_angle)
        require_order("radar.grace_time", self.grace_time, "radar.coast_time", self.coast_time)
