import random

import pytest
from j1939.rig import EC1_BY_BAM, REAL_TSC1, Rig, frame

from cbf_acc.config import Config
from cbf_acc.errors import ConfigError
from cbf_acc.j1939 import Frame
from cbf_acc.j1939.frame import checksum_ok, pgn_of, seal
from cbf_acc.j1939.transport import Assembler
from cbf_acc.logs.can_setup import load_codec, make_bridge
from cbf_acc.paths import share_dir

DBC = (share_dir() / "config" / "j1939.dbc").read_text()


@pytest.fixture(scope="module")
def codec():
    return load_codec(Config())


@pytest.mark.parametrize("text", REAL_TSC1)
def test_real_tsc1_checksums_verify_and_cover_the_priority(text):
    real = frame(text)
    assert checksum_ok("TSC1", real) is True
    assert checksum_ok("TSC1", Frame(real.arbitration_id & 0x3FFFFFF, real.data)) is False


def test_xbr_is_encoded_as_worked_out_from_the_formula(codec):
    data = codec.encode("XBR", {"accel": -2.0, "mode": 2, "priority": 2, "endurance_brakes": 0})
    assert seal("XBR", Frame(0x0C040B2A, data), 0) == frame("0C040B2A#7F6DE8FFFFFFFF60")
    data = codec.encode("XBR", {"accel": 0.0, "mode": 0, "priority": 3, "endurance_brakes": 0})
    assert seal("XBR", Frame(0x0C040B2A, data), 5) == frame("0C040B2A#7F7DCCFFFFFFFFE5")


def test_fractional_torque(codec):
    assert codec.decode("TSC1", bytes.fromhex("E7FFFA8AFFF4FFFF"))["torque_percent"] == 13.5
    assert codec.encode("TSC1", {"torque_percent": 13.53})[3:6].hex() == "8afff4"
    assert codec.encode("TSC1", {"torque_percent": 13.97})[3:6].hex() == "8bfff0"


@pytest.mark.parametrize(
    ("raw", "speed"),
    [(0x2400, 10.0), (0xFAFF, 69.721), (0xFB00, None), (0xFE00, None), (0xFEFF, None), (0xFFFF, None)],
)
def test_the_top_byte_marks_a_missing_number(codec, raw, speed):
    decoded = codec.decode("CCVS1", b"\xff" + raw.to_bytes(2, "little") + b"\xef" + b"\xff" * 4)
    assert decoded == {"speed": pytest.approx(speed, abs=1e-3), "brake_switch": None, "parking_brake": None}


def test_a_pgn_has_no_priority_or_destination():
    assert [pgn_of(i) for i in (0x0CFEF100, 0x18FEF131, 0x0C040B2A, 0x19FEF100)] == [
        65265,
        65265,
        1024,
        0x1FEF1,
    ]


def test_bam_keeps_senders_apart(codec):
    assembler = Assembler(codec.names)
    done = [
        assembler.take(frame(text.replace("00#", f"{s}#")), 0.0) for text in EC1_BY_BAM for s in ("00", "01")
    ]
    assert not any(done[:-2])
    assert [codec.decode(*message)["reference_torque"] for message in done[-2:]] == [2457, 2457]


@pytest.mark.parametrize(
    ("order", "spacing"),
    [([0, 1, 2, 4, 5, 6], 0), ([0, 2, 1, 3, 4, 5, 6], 0), ([0, 1, 1, 3, 4, 5, 6], 0), (range(7), 1)],
)
def test_a_broken_bam_gives_nothing(codec, order, spacing):
    assembler = Assembler(codec.names)
    assert not any(assembler.take(frame(EC1_BY_BAM[i]), i * spacing) for i in order)
    assert assembler.malformed == 1


def test_random_traffic_never_raises_or_gets_a_frame_refused():
    rig, rng = Rig(), random.Random(1)
    ids = [0x18FEF100, 0x18FEBF0B, 0x0CF00400, 0x0CF00300, 0x18F00503, 0x18F0010B, 0x18FDC40B, 0x0CFE6CEE]
    ids += [0x18FEE300, 0x1CECFF00, 0x1CEBFF00]
    for _ in range(300):
        for _ in range(10):
            identifier = rng.choice([*ids, rng.getrandbits(29) & ~0xFF])
            rig.bridge.on_frame(Frame(identifier, rng.randbytes(rng.choice([8, 8, 8, 0, 3, 64]))), rig.now)
        rig.run(0.02)
        rig.bridge.ego(rig.now)
        rig.bridge.disengage(rig.now)
        rig.run(0.1).bridge.engage(rig.now)
    counters = rig.bridge.health(rig.now).counters
    assert counters["malformed_frames"] > 100
    assert counters["frames_sent"] > 0
    assert counters["gate_refusals"] == 0


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (" EBC5:", " Other:", "message EBC5"),
        ("FrontAxleSpeed", "Other", "EBC2.FrontAxleSpeed"),
        ('"km/h"', '""', "unit of CCVS1.WheelBasedVehicleSpeed"),
        ("ExtlAccelerationDemand : 0|16@1+", "ExtlAccelerationDemand : 0|16@1-", "unsigned"),
        ("-15.687)", "-16)", "XBR is not laid out"),
        ("TorqueLimit : 24|8@1+ (1,-125)", "TorqueLimit : 24|8@1+ (1,-130)", "TSC1 is not laid out"),
        ("BO_ ", "what ", "cannot be used"),
    ],
)
def test_an_unfit_dbc_is_refused_by_name(tmp_path, old, new, named):
    (tmp_path / "truck.dbc").write_text(DBC.replace(old, new))
    with pytest.raises(ConfigError, match=named):
        make_bridge(Config.load(overrides={"can.dbc": str(tmp_path / "truck.dbc")}))


def test_a_users_dbc_decides_how_frames_are_read(tmp_path):
    (tmp_path / "truck.dbc").write_text(DBC.replace('"km/h"', '"mph"').replace("CCVS1:", "CCVS:"), "utf-8-sig")
    bridge = make_bridge(Config.load(overrides={"can.dbc": str(tmp_path / "truck.dbc")}))
    assert bridge.on_frame(frame("18FEF100#FF000AFFFFFFFFFF"), 1.0)
    assert bridge.ego(1.0).speed == pytest.approx(4.4704)


def test_settings_that_cannot_work_are_refused():
    with pytest.raises(ConfigError, match=r"can\.dbc: there is no file"):
        make_bridge(Config.load(overrides={"can.dbc": "absent.dbc"}))
    with pytest.raises(ConfigError, match=r"can\.brake_address"):
        Config.load(overrides={"can.address": 0x0B})
