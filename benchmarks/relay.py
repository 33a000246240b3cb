"""`relay.py HOP events|default NAMESPACE CHANNEL`: one of three bare rclpy nodes that pass a number round.

Hop 0 reads the speed frame and writes the answer, as `can_bridge` does. Hops 1 and 2 only forward.
"""

import select
import sys
import threading
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.experimental import EventsExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64


def main(hop: int, executor_name: str, namespace: str, channel: str) -> None:
    rclpy.init()
    node = rclpy.create_node(f"hop_{hop}", namespace=namespace)
    publisher = node.create_publisher(Float64, f"from_{hop}", 10)
    forward = _serve_bus(channel, publisher) if hop == 0 else publisher.publish
    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(Float64, f"from_{(hop + 2) % 3}", lambda message: forward(message), newest)
    executor = EventsExecutor() if executor_name == "events" else SingleThreadedExecutor()
    executor.add_node(node)
    while True:
        executor.spin_once(0.1)


def _serve_bus(channel: str, publisher: Any) -> Any:
    import can

    bus = can.Bus(interface="slcan", channel=channel, sleep_after_open=0)

    def read() -> None:
        while select.select([bus.fileno()], [], [])[0]:
            if frame := bus.recv(0.0):
                publisher.publish(Float64(data=float(frame.data[0])))

    threading.Thread(target=read, daemon=True).start()
    return lambda message: bus.send(can.Message(arbitration_id=0x0C00002A, data=[int(message.data)] * 8))


if __name__ == "__main__":
    main(int(sys.argv[1]), *sys.argv[2:5])
