"""`relay.py NODE events|default NAMESPACE CHANNEL [ROUTE]`: one of the rclpy nodes that pass a message round.

Node 0 reads the speed frame and writes the answer, as `can_bridge` does. Nodes 1 and 2 only forward, and any
others only listen. On the route `bare` the message is one number. The others carry the graph's own messages.
"""

import select
import sys
import threading
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.experimental import EventsExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64

HOPS = 3
# For each node, the hops that it reads. The last is the one that it answers.
ROUTES: dict[str, list[tuple[int, ...]]] = {
    "bare": [(2,), (0,), (1,)],
    "messages": [(2,), (0,), (1,)],
    # The bridge, the CCC and the filter; the two receivers, the tracker, the display and the recorder.
    "readers": [(2,), (0,), (0, 1), (0,), (0,), (0,), (0, 2), (0, 1, 2)],
}
RECORDER = 7  # it does not decode what it reads


def main(number: int, executor_name: str, namespace: str, channel: str, route: str = "bare") -> None:
    rclpy.init()
    node, kinds = rclpy.create_node(f"hop_{number}", namespace=namespace), _message_types(route)
    reads = ROUTES[route][number]
    answers: dict[int, Callable[[], object]] = dict.fromkeys(reads, lambda: None)
    if number < HOPS:
        publisher, message = node.create_publisher(kinds[number], f"from_{number}", 10), kinds[number]()

        def forward() -> None:
            publisher.publish(message)

        answers[reads[-1]] = _serve_bus(channel, forward) if number == 0 else forward
    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    for hop, answer in answers.items():
        node.create_subscription(kinds[hop], f"from_{hop}", _callback(answer), newest, raw=number == RECORDER)
    executor = EventsExecutor() if executor_name == "events" else SingleThreadedExecutor()
    executor.add_node(node)
    while True:
        executor.spin_once(0.1)


def _callback(answer: Callable[[], object]) -> Callable[[Any], object]:
    return lambda message: answer()


def _message_types(route: str) -> list[Any]:
    if route == "bare":
        return [Float64] * HOPS
    from cbf_acc.msg import EgoState, NominalCommand, SafeCommand

    return [EgoState, NominalCommand, SafeCommand]


def _serve_bus(channel: str, on_frame: Callable[[], None]) -> Callable[[], None]:
    import can

    bus = can.Bus(interface="slcan", channel=channel, sleep_after_open=0)

    def read() -> None:
        while select.select([bus.fileno()], [], [])[0]:
            if bus.recv(0.0):
                on_frame()

    threading.Thread(target=read, daemon=True).start()
    return lambda: bus.send(can.Message(arbitration_id=0x0C00002A, data=[0] * 8))


if __name__ == "__main__":
    main(int(sys.argv[1]), *sys.argv[2:6])
