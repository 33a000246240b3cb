"""Publishing and reading the topics that flow all the time, at the least cost to the control chain."""

import heapq
import time
from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from cbf_acc.errors import InputError
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import GraphNode
from cbf_acc.nodes.packing import Packing

Callback = Callable[[Any], None]


class Outlet:
    def __init__(self, node: GraphNode, kind: type, topic: str) -> None:
        self._packing, self._clock = Packing(kind), node.get_clock()
        self._publisher = node.create_publisher(kind, topic, qos.STREAM)

    def publish(self, source: object = None, **others: object) -> None:
        """The arguments are those of `Packing.pack`."""
        self._publisher.publish(self._packing.pack(self._clock.now().nanoseconds, source, **others))


def listen(node: GraphNode, kind: type, topic: str, callback: Callback, profile: QoSProfile) -> Subscription:
    """`callback` is given each message as `Packing.unpack` gives it."""
    packing, warned = Packing(kind), False

    def deliver(data: bytes) -> None:
        nonlocal warned
        try:
            message = packing.unpack(data)
        except InputError as error:
            if not warned:
                node.console.warning(f"a message on {topic} is ignored: {error}; rebuild its publisher")
            warned = True
        else:
            callback(message)

    return node.create_subscription(kind, topic, deliver, profile, raw=True)


class Inbox:
    """Messages that wait in the middleware until the node has a use for them.

    Each state of the truck would otherwise wake every node, just as the control chain needs the processor.
    """

    def __init__(self, node: GraphNode) -> None:
        self._node = node
        self._subscriptions: list[Subscription] = []
        self._read_at = time.monotonic()
        self.arrival = self._read_at  # of the message being delivered, on the steady clock; it never goes back

    def listen(self, kind: type, topic: str, callback: Callback) -> None:
        self.hold(listen(self._node, kind, topic, callback, qos.OBSERVER))

    def hold(self, subscription: Subscription) -> None:
        self._node.held_subscriptions.append(subscription)
        self._subscriptions.append(subscription)

    def read(self) -> int:
        """Deliver all that has come, in order of arrival, and count it. Call it from one thread at a time."""
        began = time.monotonic()
        queues = [queue for subscription in self._subscriptions if (queue := list(_waiting(subscription)))]
        now, wall_ns = time.monotonic(), time.time_ns()
        for received_ns, data, callback in heapq.merge(*queues, key=itemgetter(0)):
            # The middleware stamps by the wall clock, which may step.
            self.arrival = min(max(now - 1e-9 * (wall_ns - received_ns), self._read_at, self.arrival), now)
            callback(data)
        self._read_at = began
        return sum(map(len, queues))


def _waiting(subscription: Subscription) -> Iterator[tuple[int, Any, Callback]]:
    """No more than its queue holds, so that a flood cannot keep the node reading."""
    with subscription.handle:
        for _ in range(subscription.qos_profile.depth):
            if (taken := subscription.handle.take_message(subscription.msg_type, subscription.raw)) is None:
                return
            data, info = taken
            # Not every middleware says when it received a message.
            yield info["received_timestamp"] or info["source_timestamp"], data, subscription.callback
