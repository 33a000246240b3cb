"""A topic as a bag stores it."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Channel:
    topic: str
    type: str
    definition: str = ""  # .msg text with its dependencies; empty where the bag has none
    qos: str = ""  # rosbag2's YAML
    type_hash: str = ""


Message = tuple[Channel, int, bytes]  # log time in ns, CDR
Wanted = Callable[[Channel], bool]
