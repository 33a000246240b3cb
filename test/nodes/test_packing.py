"""Our serializer against those of ROS and of rosbags."""

from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbf_acc.errors import InputError
from cbf_acc.logs.topics import TOPICS
from cbf_acc.nodes.packing import Packing

msg = pytest.importorskip("cbf_acc.msg")
serialization = pytest.importorskip("rclpy.serialization")

KINDS = [getattr(msg, TOPICS[topic].rpartition("/")[2]) for topic in ("ego", "nominal", "command", "lead")]
KINDS += [msg.GroundSpeed, msg.Sender]
VALUES = {
    "double": st.floats(),
    "boolean": st.booleans(),
    "int32": st.integers(0, 2**31 - 1),
    "uint32": st.integers(0, 2**32 - 1),
    "uint64": st.integers(0, 2**64 - 1),
    "string": st.text(st.characters(min_codepoint=1, codec="utf-8"), max_size=9),
}


def messages(kind):
    fields = kind.get_fields_and_field_types().items()
    return st.builds(
        kind,
        **{
            name: VALUES[form] if form in VALUES else messages(type(getattr(kind(), name)))
            for name, form in fields
        },
    )


def contents(message, kind):
    """All but the header, as text, in which a NaN equals itself and a zero keeps its sign."""
    return {
        name: repr(value) if form in VALUES else contents(value, type(getattr(kind(), name)))
        for name, form in kind.get_fields_and_field_types().items()
        if name != "header"
        for value in [getattr(message, name)]
    }


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=40)
@given(data=st.data(), seconds=VALUES["int32"], nanoseconds=st.integers(0, 10**9 - 1))
def test_ros_reads_what_we_pack_and_we_read_what_it_does(kind, data, seconds, nanoseconds):
    message, packing = data.draw(messages(kind)), Packing(kind)
    read = serialization.deserialize_message(packing.pack(seconds * 10**9 + nanoseconds, message), kind)
    assert contents(read, kind) == contents(message, kind)
    assert (read.header.stamp.sec, read.header.stamp.nanosec, read.header.frame_id) == (
        seconds,
        nanoseconds,
        "",
    )
    unpacked = packing.unpack(serialization.serialize_message(message))
    assert contents(unpacked, kind) == contents(message, kind)


def test_a_field_given_by_name_replaces_the_sources():
    data = Packing(msg.GroundSpeed).pack(0, SimpleNamespace(time=1.0, speed=2.0), speed=3)
    read = serialization.deserialize_message(data, msg.GroundSpeed)
    assert (read.time, read.speed) == (1.0, 3.0)


def test_a_big_endian_publisher_is_understood():
    from cbf_acc.logs.rosbag.definitions import typestore

    store, name = typestore(), TOPICS["command"]
    sent = msg.SafeCommand(accel=-2.5, reason="guard", step=7, observation=msg.Observation(lead_id=3))
    data = store.serialize_cdr(
        store.deserialize_cdr(serialization.serialize_message(sent), name), name, little_endian=False
    )
    assert bytes(data[:2]) == b"\0\0"
    assert contents(Packing(msg.SafeCommand).unpack(bytes(data)), msg.SafeCommand) == contents(
        sent, msg.SafeCommand
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_message_cut_short_or_in_another_encoding_is_refused(kind):
    packing = Packing(kind)
    whole = packing.pack(0, kind())
    for data in (*(whole[:length] for length in range(len(whole))), b"\0\7" + whole[2:]):
        with pytest.raises(InputError, match=f"are no {kind.__name__} of this version"):
            packing.unpack(data)
