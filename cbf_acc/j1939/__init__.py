"""The truck's side of the graph: J1939 in and out, engagement and the last gate. No ROS, I/O or clock."""

from cbf_acc.j1939.bridge import Bridge
from cbf_acc.j1939.engagement import Engagement
from cbf_acc.j1939.frame import Frame
from cbf_acc.j1939.status import Ego, Health

__all__ = ["Bridge", "Ego", "Engagement", "Frame", "Health"]
