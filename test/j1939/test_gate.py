"""Frames are built here from the standard's layout, without the DBC."""

import pytest

from cbf_acc.j1939.gate import BRAKE_ONLY, DRIVE, RELEASE_ONLY, Limits, full_braking, refusal

LIMITS = Limits(source=0x2A, engine=0x00, brakes=0x0B, torque_max=80.0, accel_min=-8.0, accel_max=2.0)
TSC1, XBR = 0x0C00002A, 0x0C040B2A
# The demands of -8, 0 and 2 m/s^2, at 2048 steps each from -15.687.
HARDEST, NONE, MILDEST = 15743, 0x7D7F, 36223


def tsc1(mode, eighths):
    return bytes([0xEC | mode, 0xFF, 0xFF, 125 + eighths // 8, 0x0F, 0xF0 | eighths % 8, 0xFF, 0x00])


def xbr(mode, raw):
    return raw.to_bytes(2, "little") + bytes([0xC8 | mode << 4]) + b"\xff" * 5


@pytest.mark.parametrize(("authority", "allowed"), [(DRIVE, range(641)), (BRAKE_ONLY, [0]), (RELEASE_ONLY, [])])
def test_every_torque_that_can_be_encoded(authority, allowed):
    passed = [
        eighths for eighths in range(-1000, 1048) if not refusal(TSC1, tsc1(2, eighths), LIMITS, authority)
    ]
    assert passed == list(allowed)


@pytest.mark.parametrize(
    ("authority", "allowed"),
    [(DRIVE, range(HARDEST, MILDEST + 1)), (BRAKE_ONLY, range(HARDEST, NONE + 1)), (RELEASE_ONLY, [])],
)
def test_every_brake_demand_that_can_be_encoded(authority, allowed):
    assert [raw for raw in range(0x10000) if not refusal(XBR, xbr(2, raw), LIMITS, authority)] == list(allowed)


def test_a_fraction_that_is_not_available_adds_nothing():
    assert not refusal(TSC1, bytes.fromhex("EEFFFFCD0FFFFF00"), LIMITS, DRIVE)
    assert "81 %" in refusal(TSC1, bytes.fromhex("EEFFFFCE0FFFFF00"), LIMITS, DRIVE)


@pytest.mark.parametrize(
    ("authority", "torque_modes", "brake_modes"),
    [(DRIVE, [0, 2], [0, 2]), (BRAKE_ONLY, [0, 2], [2]), (RELEASE_ONLY, [0], [0])],
)
def test_modes(authority, torque_modes, brake_modes):
    assert [mode for mode in range(4) if not refusal(TSC1, tsc1(mode, 0), LIMITS, authority)] == torque_modes
    assert [mode for mode in range(4) if not refusal(XBR, xbr(mode, NONE), LIMITS, authority)] == brake_modes


@pytest.mark.parametrize(("identifier", "data"), [(TSC1, tsc1(0, 0)), (XBR, xbr(0, NONE))])
def test_any_other_identifier_or_length(identifier, data):
    assert not refusal(identifier, data, LIMITS, DRIVE)
    assert all("identifier" in refusal(identifier ^ 1 << bit, data, LIMITS, DRIVE) for bit in range(29))
    assert all("bytes" in refusal(identifier, wrong, LIMITS, DRIVE) for wrong in (b"", data[:7], data + b"\0"))


def test_the_replacement_is_no_torque_and_the_hardest_braking():
    torque, demand = full_braking(LIMITS, priority=2, rate_code=7, purpose=1)
    assert (torque[:7], demand[:7]) == (tsc1(2, 0)[:7], xbr(2, HARDEST)[:7])
