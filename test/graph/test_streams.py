"""How the nodes read their busiest topics, on real DDS and under both executors."""

import time

import pytest
from rig import PATIENCE

from cbf_acc.launcher.client import ros_client

pytestmark = pytest.mark.graph


@pytest.fixture(params=["events", "single_threaded"])
def bench(request, namespace):
    """One of our nodes, and a function that spins it until a condition holds."""
    with ros_client(namespace, {}, request.param) as (_, executor):
        from cbf_acc.nodes.base import OK, GraphNode

        class Reader(GraphNode):
            NAME = f"reader_{namespace}"

            def diagnose(self):
                return OK, "", {}

        def spin_until(condition):
            executor.add_node(node)  # as late as in `run_node`: once it has subscribed
            deadline = time.monotonic() + PATIENCE
            while not condition():
                assert time.monotonic() < deadline
                executor.spin_once(0.01)

        node = Reader()
        yield node, spin_until
        executor.remove_node(node)
        node.finish()
        node.destroy_node()


def publishers(node, spin_until, *topics):
    from cbf_acc.msg import GroundSpeed
    from cbf_acc.nodes import qos

    made = [node.create_publisher(GroundSpeed, topic, qos.STREAM) for topic in topics]
    spin_until(lambda: all(one.get_subscription_count() for one in made))
    return made


def test_an_inbox_delivers_when_asked_in_order_and_tells_when_each_came(bench, namespace):
    from cbf_acc.msg import GroundSpeed
    from cbf_acc.nodes.streams import Inbox

    (node, spin_until), heard, topics = bench, [], (f"/{namespace}/a", f"/{namespace}/b")
    inbox = Inbox(node)
    for topic in topics:
        inbox.listen(GroundSpeed, topic, lambda message: heard.append((message, inbox.arrival)))
    a, b = publishers(node, spin_until, *topics)
    for number, publisher in enumerate((b, a, a, b, a)):
        publisher.publish(GroundSpeed(time=time.monotonic(), speed=float(number)))
        time.sleep(0.01)
    sent = time.monotonic()
    spin_until(lambda: time.monotonic() > sent + 0.5)
    assert not heard
    assert (inbox.read(), inbox.read()) == (5, 0)
    assert [message.speed for message, _ in heard] == [0, 1, 2, 3, 4]
    assert all(message.time - 0.05 < arrival < sent + 0.05 for message, arrival in heard)


@pytest.mark.parametrize("step", [-3600, 3600])
def test_a_step_of_the_wall_clock_moves_no_arrival_out_of_the_time_since_the_last_read(
    bench, namespace, monkeypatch, step
):
    from cbf_acc.msg import GroundSpeed
    from cbf_acc.nodes.streams import Inbox

    (node, spin_until), arrivals, wall_ns = bench, [], time.time_ns
    inbox = Inbox(node)
    inbox.listen(GroundSpeed, f"/{namespace}/a", lambda _: arrivals.append(inbox.arrival))
    (publisher,) = publishers(node, spin_until, f"/{namespace}/a")
    before = time.monotonic()
    inbox.read()
    publisher.publish(GroundSpeed())
    monkeypatch.setattr(time, "time_ns", lambda: wall_ns() + step * 10**9)
    spin_until(inbox.read)
    assert before <= arrivals[0] <= time.monotonic()


def test_a_message_of_an_older_definition_is_ignored_with_one_warning(bench, namespace, monkeypatch):
    from rclpy.serialization import serialize_message

    from cbf_acc.msg import GroundSpeed
    from cbf_acc.nodes import qos
    from cbf_acc.nodes.streams import listen

    (node, spin_until), heard, warnings = bench, [], []
    monkeypatch.setattr(node.console, "warning", warnings.append)
    listen(node, GroundSpeed, f"/{namespace}/a", heard.append, qos.OBSERVER)
    (publisher,) = publishers(node, spin_until, f"/{namespace}/a")
    whole = serialize_message(GroundSpeed(speed=4.0))
    for data in (whole[:-8], whole[:-8], whole):
        publisher.publish(data)
    spin_until(lambda: heard)
    assert [message.speed for message in heard] == [4.0]
    assert len(warnings) == 1
    assert "no GroundSpeed of this version" in warnings[0]
