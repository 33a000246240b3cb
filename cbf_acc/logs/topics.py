"""The graph's topics, and the text in which a run's settings travel. Light enough for any node."""

import json

from cbf_acc.config import SETTINGS, Config
from cbf_acc.errors import ConfigError, InputError

# Raise it when a recorded field changes its name or meaning. Adding a field or a setting does not.
# 2: with `lane_empty`, a gap is the range of a clear lane and not the distance to a vehicle.
FORMAT_VERSION = 2

# A name without a leading slash is relative to the graph's namespace.
TOPICS = {
    "lead": "cbf_acc/msg/LeadState",
    "ego": "cbf_acc/msg/EgoState",
    "ground_speed": "cbf_acc/msg/GroundSpeed",
    "nominal": "cbf_acc/msg/NominalCommand",
    "command": "cbf_acc/msg/SafeCommand",
    "engagement": "cbf_acc/msg/Engagement",
    "cruise": "cbf_acc/msg/Cruise",
    "truth": "cbf_acc/msg/Truth",
    "radar": "cbf_acc/msg/RadarScan",
    "senders": "cbf_acc/msg/Sender",
    "vehicles": "cbf_acc/msg/Vehicles",
    "snapshots": "cbf_acc/msg/Snapshot",
    "can_frames": "cbf_acc/msg/WireBatch",
    "radar_frames": "cbf_acc/msg/WireBatch",
    "datagrams": "cbf_acc/msg/WireBatch",
    "tracker_scans": "cbf_acc/msg/WireBatch",
    "settings": "std_msgs/msg/String",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}
LATCHED = frozenset({"cruise", "engagement", "settings"})
# These keep their last few seconds for a late subscriber.
TAPS = frozenset(topic for topic, kind in TOPICS.items() if kind == "cbf_acc/msg/WireBatch")

# Of all that has a place: the centre of the truck's front bumper, with x ahead and y to the left.
FRAME = "front_bumper"


# What held before a setting existed, where today's default is something else. An old bag is read with these.
BEFORE_THE_SETTING = {
    "control.hold_limit": 0.0,
    "envelope.grade_error": 0.0,
    "envelope.lead_speed_error": 0.0,
    "envelope.ground_speed_error": 0.0,
    "envelope.wheel_speed_error": 0.0,
    "envelope.wheel_scale_error": 0.0,
    "envelope.wheel_slip_max": 0.0,
    "envelope.wheel_blind_speed": 0.0,
    "guard.ride_through": 0.0,
    "radar.grace_time": 0.0,
    "truck.adapt": False,
    "can.brake_emergency": False,
    "can.torque_priority": 2,
    "v2v.unknown_trailer": 0.0,
    "v2v.fix_lateness": 0.0,
}
MOST_NAMED = 6  # in a note


def full_name(topic: str, namespace: str) -> str:
    """`topic` as ROS resolves it under `namespace`."""
    return topic if topic.startswith("/") else f"/{namespace.strip('/')}/{topic}".replace("//", "/")


def settings_text(config: Config) -> str:
    """The format version and every setting, as JSON."""
    return json.dumps({"format_version": FORMAT_VERSION, "settings": config.as_dict()})


def parse_settings_text(text: str) -> tuple[Config, list[str]]:
    """The inverse of `settings_text`, with notes on settings that have come or gone since."""
    values, notes = _recorded_values(text), []
    if unknown := [key for key in values if key not in SETTINGS]:
        notes.append(f"recorded settings that this version does not know are ignored: {', '.join(unknown)}")
    if absent := unrecorded_settings(text):
        notes.append(
            f"it was recorded before some settings existed ({some_of(absent)}); they are set to what held "
            "then, or to today's default where no value means that"
        )
    known = {key: value for key, value in values.items() if key in SETTINGS}
    return Config().updated(BEFORE_THE_SETTING | known), notes


def unrecorded_settings(text: str) -> list[str]:
    values = _recorded_values(text)
    return [key for key in SETTINGS if key not in values]


def some_of(names: list[str]) -> str:
    rest = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def _recorded_values(text: str) -> dict[str, object]:
    try:
        tree = json.loads(text)
        version, values = int(tree["format_version"]), dict(tree["settings"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise ConfigError(f"{text[:40]!r} is not the settings text of cbf_acc") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"the recording has format version {version}, and this cbf_acc reads up to {FORMAT_VERSION}; "
            "install a newer cbf_acc"
        )
    return values
