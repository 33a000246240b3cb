"""Who may send, how much, and what any bytes at all can do."""

import random
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from v2v.air import (
    HOST,
    LEAD,
    OTHER,
    STEADY,
    STRAIGHT,
    UTC,
    Car,
    between,
    cam,
    listen,
    marked,
    transmissions,
    truck,
)

from cbf_acc.config import Config
from cbf_acc.errors import ConfigError
from cbf_acc.v2v import bsm
from cbf_acc.v2v.message import Message
from cbf_acc.v2v.traffic import TRACKS_MAX

PAIR = transmissions([truck(), Car(LEAD, 40)], 1)


@pytest.mark.parametrize(
    ("source", "allowed"),
    [("10.0.0.5", True), ("::ffff:192.168.1.9", True), ("10.0.0.6", False), ("radio", False)],
)
def test_allow_list(source, allowed):
    receiver = listen(allowed_sources="10.0.0.5, 192.168.1.0/24").receiver
    reports = [receiver.on_datagram(data, source, STEADY + t) for t, data in PAIR]
    health = receiver.health(STEADY + 1)
    assert any(reports) == health.ok == allowed
    assert health.dropped == ({} if allowed else {"source": 20})


@pytest.mark.parametrize(
    "settings",
    [
        {"v2v.allowed_sources": "10.0.0.256"},
        {"v2v.own_id": 31},
        {"v2v.leader_id": "truck"},
        {"v2v.own_id": "0000000A", "v2v.leader_id": "0x0000000a"},
    ],
)
def test_bad_settings_are_refused_by_name(settings):
    with pytest.raises(ConfigError, match=next(iter(settings))):
        Config.load(overrides=settings)


def test_drops_are_counted_by_cause():
    far = bsm.encode(Car(OTHER, 900).message(1, STRAIGHT))
    junk = [b"", b"\x00\x14\x25", bytes(3000), b"\x00\x13\x02ab", far]
    run = listen().feed(PAIR + [(1.0, data) for data in junk])
    assert run.health.dropped == {"malformed": 2, "size": 1, "other_type": 1, "out_of_range": 1}


def test_a_vehicle_is_not_decoded_far_behind_and_still_leads_once_it_has_overtaken():
    passing = Car(OTHER, -60, speed=30.0, right=lambda time: min(max(3.6 * (8.0 - time), 0.0), 3.6))
    run = listen().feed(transmissions([truck(), Car(LEAD, 90), passing], 10.0))
    assert run.health.dropped["out_of_range"] == pytest.approx(30, abs=2)  # 3 s to come within 30 m
    assert run.leaders() == [LEAD, OTHER]
    assert run.first(OTHER) < 8.0


def test_ten_times_the_traffic_starves_nothing_that_matters():
    """Every message of the flood has a new id, which is the worst case for memory."""
    rng = random.Random(0)
    spots = [Car(0, rng.uniform(0, 150), right=rng.choice((-1, 1)) * rng.uniform(12, 90)) for _ in range(50)]
    states = [[car.message(tick / 10, STRAIGHT) for car in spots] for tick in range(15)]
    flood = [(n / 20_000, bsm.encode(states[n // 2000][n % 50]._replace(id=n))) for n in range(30_000)]
    cars = [truck(edit=between(0.5, 9, id=2**31)), Car(LEAD, 60), Car(OTHER, 25, edit=between(0, 1))]
    events = sorted(flood + transmissions(cars, 1.5, marking=False), key=lambda event: event[0])
    run = listen(own_id="AAAA0001").feed(events)
    assert run.leaders() == [LEAD, OTHER]
    assert run.first(OTHER) == pytest.approx(1.05)
    assert len(run.reports) >= 15
    assert run.health.dropped["rate"] > 24_000
    assert run.health.senders == TRACKS_MAX
    assert run.receiver.health(STEADY + 10).senders == 1


def test_importing_the_receiver_is_light():
    code = "import sys, cbf_acc.v2v.receiver; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "scipy", "pycrate_asn1rt"} & set(loaded.split())


@st.composite
def damaged(draw):
    data = bytearray(
        draw(st.sampled_from([PAIR[-1][1], PAIR[-2][1], cam(Car(7, 30).message(1, STRAIGHT), UTC)]))
    )
    for at, byte in draw(st.lists(st.tuples(st.integers(0, len(data) - 1), st.integers(0, 255)), max_size=4)):
        data[at] = byte
    return bytes(data[: draw(st.none() | st.integers(0, len(data)))])


def maybe(low, high):
    return st.none() | st.floats(low, high)


STATES = st.builds(
    Message, st.just("bsm"), st.integers(0, 2), maybe(0, 61), st.sampled_from([-90, 0, 1e-4, 89.9999, 90]),
    st.sampled_from([-180, 0, 180]), maybe(0, 170), maybe(0, 7), maybe(-20, 20), maybe(0, 41), st.none(),
    maybe(0, 13), yaw_rate=maybe(-6, 6), reversing=st.booleans(),
)  # fmt: skip


@given(
    st.booleans(),
    st.lists(
        st.binary(max_size=80) | damaged() | st.builds(marked, STATES.map(bsm.encode), st.booleans()),
        max_size=12,
    ),
)
def test_any_bytes_give_a_sane_report_or_none(running, datagrams):
    receiver = listen().feed(PAIR if running else []).receiver
    for n, data in enumerate(datagrams):
        now = STEADY + 1 + n / 100
        report = receiver.on_datagram(data, HOST, now)
        assert report is None or (report.time <= now and abs(report.gap + report.speed + report.accel) < 1e8)
    assert receiver.health(STEADY + 2).received == len(datagrams) + running * len(PAIR)
