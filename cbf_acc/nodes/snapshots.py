"""Publishing a controller's memory for the recorder."""

import math
from contextlib import suppress

from cbf_acc.control.controller import Observation
from cbf_acc.logs.snapshot import snapshot
from cbf_acc.msg import Snapshot
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import GraphNode

SHORTEST_INTERVAL, LONGEST_INTERVAL = 0.05, 1.0  # [s]
LONGEST_WAIT = 0.05  # [s] for a step without a new speed


class Snapshots:
    """None while nobody listens. They come quickly at first, since a new listener can miss the first few."""

    def __init__(self, node: GraphNode, topic: str, controller: object) -> None:
        self._node, self._topic, self._controller = node, topic, controller
        self._publisher = node.create_publisher(Snapshot, "snapshots", qos.STREAM)
        self._listeners, self._due, self._interval = 0, math.inf, SHORTEST_INTERVAL
        self._speed_stamp: float | None = None

    def after_step(self, step: int, seen: Observation) -> None:
        """Call it once the step's own message is out. The answer to a new speed gets the processor first."""
        time, listeners = seen.time, self._publisher.get_subscription_count()
        wait = LONGEST_WAIT if seen.speed_stamp != self._speed_stamp else 0.0
        if listeners > self._listeners:
            self._due, self._interval = time, SHORTEST_INTERVAL
        self._listeners, self._speed_stamp = listeners, seen.speed_stamp
        if listeners and time >= self._due + wait:
            with suppress(TypeError, ValueError):  # a memory that is no plain data must not stop the node
                message = Snapshot(time=time, topic=self._topic, step=step, state=snapshot(self._controller))
                self._publisher.publish(self._node.stamp(message))
            self._due, self._interval = time + self._interval, min(2.0 * self._interval, LONGEST_INTERVAL)
