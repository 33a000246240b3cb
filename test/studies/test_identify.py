import json
import math

import numpy as np
import pytest
from workbench_drives import STOP, STOP_AND_GO, as_on_a_truck, drive, leader

from cbf_acc.config import Config
from cbf_acc.errors import InputError
from cbf_acc.logs.recording import Recording, write_bag
from cbf_acc.studies.identify import identify, make_envelope

GENTLE = leader((0, 12), (5, 12), (9, 18), (14, 18), (18, 12), (24, 12), (28, 18), (34, 18))


def fitted(profile, settings=None, noise=0.0):
    config, topics, _ = drive(profile, settings)
    return identify({"drive": as_on_a_truck(topics["command"], noise)}, config), config


@pytest.mark.parametrize("noise", [0.0, 0.02])
@pytest.mark.parametrize(
    ("delay", "lag", "gain", "bias", "brake", "power"),
    [(0.5, 0.25, 1.0, 0.0, 7.0, 33.0), (0.73, 0.41, 0.85, -0.15, 4.5, 10.0), (0.17, 0.08, 1.1, 0.2, 5.0, 15.0)],
)
def test_a_simulated_truck_comes_back_and_lies_in_its_envelope(delay, lag, gain, bias, brake, power, noise):
    truck = {"delay": delay, "lag": lag, "gain": gain, "bias": bias, "brake": brake, "power": power}
    found, config = fitted(STOP_AND_GO, {"sim": truck}, noise)
    for name in ("delay", "lag", "gain", "bias"):
        assert found.as_dict()[name] == pytest.approx(truck[name], abs=0.05)
    envelope = config.updated(make_envelope(found, config).settings).envelope
    assert envelope.delay_min < delay < envelope.delay_max < envelope.delay_min + 0.25
    assert envelope.lag_min < lag < envelope.lag_max
    assert envelope.gain_min < gain < envelope.gain_max
    assert envelope.bias_max > abs(bias)
    assert 0.6 * brake < envelope.brake_min < brake


def test_an_ideal_truck_has_no_delay_and_no_disturbance():
    found, _ = fitted(STOP, {"sim.truck": "ideal"})
    assert found.fit.model.delay + found.fit.model.lag < 0.02
    assert found.delta < 0.05


def test_the_limits_and_delta_are_those_of_the_truck():
    config, topics, _ = drive(STOP_AND_GO, {"sim.truck": "loaded", "envelope.brake_min": 4.5})
    found = identify({"drive": as_on_a_truck(topics["command"])}, config)
    assert found.fit.model.brake == pytest.approx(5.0, abs=0.1)
    assert found.fit.model.power == pytest.approx(10.0, rel=0.05)
    moving = topics["truth"]["speed"] > 1.0
    true_delta = np.abs(topics["truth"]["accel"] - topics["command"]["accel"])[moving].max()
    assert found.delta == pytest.approx(true_delta, rel=0.1)


def test_braking_that_was_not_seen_is_not_claimed():
    config, topics, _ = drive(GENTLE)
    found = identify({"drive": as_on_a_truck(topics["command"])}, config)
    envelope = make_envelope(found, config)
    assert math.isinf(found.fit.model.brake)
    assert envelope.settings["envelope.brake_min"] < -topics["truth"]["accel"].min() < 2.0
    assert "never reached their limit" in envelope.to_yaml()


def test_the_weaker_brakes_of_two_drives_count():
    drives = {brake: drive(STOP_AND_GO, {"sim.brake": brake})[1]["command"] for brake in (7.0, 5.5)}
    assert make_envelope(identify(drives, Config()), Config()).settings["envelope.brake_min"] < 5.5


@pytest.mark.parametrize(("flag", "value"), [("applied", False), ("accelerator", True)])
def test_the_drivers_doing_is_left_out(flag, value):
    config, topics, _ = drive(STOP_AND_GO)
    command, driver = topics["command"], slice(800, 1200)
    command[f"observation.{flag}"][driver], command["accel"][driver] = value, -8.0
    found = identify({"drive": command}, config)
    assert found.fit.noise < 0.02
    assert found.fit.model.delay == pytest.approx(0.5, abs=0.02)


def test_a_hill_widens_the_bias_and_leaves_the_gain():
    config, topics, _ = drive(GENTLE)
    hill = drive(GENTLE, {"sim.bias": 0.5})[1]
    found = identify({"flat": topics["command"], "hill": hill["command"]}, config)
    assert found.fit.model.gain == pytest.approx(1.0, abs=0.03)
    assert make_envelope(found, config).settings["envelope.bias_max"] > 0.5


@pytest.mark.parametrize(
    ("profile", "noise"),
    [
        (leader((0, 16), (30, 16)), 0.0),
        (leader((0, 0), (10, 0)), 0.0),
        (leader((0, 16), (2, 16)), 0.0),
        (GENTLE, 0.4),
    ],
)
def test_a_drive_that_does_not_excite_the_truck_is_refused(profile, noise):
    with pytest.raises(InputError, match="does not excite"):
        fitted(profile, noise=noise)


def test_commands_that_the_truck_did_not_follow_are_refused():
    config, topics, _ = drive(GENTLE)
    command = topics["command"] | {"accel": np.sin(3.0 * topics["command"]["observation.time"])}
    with pytest.raises(InputError, match="hardly follows"):
        identify({"drive": command}, config)


def test_without_braking_there_is_a_fit_but_no_envelope(cli, tmp_path):
    config, topics, _ = drive(leader((0, 5), (5, 5), (9, 11), (15, 11), (19, 17), (25, 17)))
    write_bag(tmp_path / "bag", Recording(config, topics))
    status, out, err = cli("identify", tmp_path / "bag", "--json", "--out", tmp_path / "envelope.yaml")
    assert (status, json.loads(out)["envelope"]) == (2, None)
    assert json.loads(out)["delay"] == pytest.approx(0.5, abs=0.05)
    assert "hard stop" in err
    assert not (tmp_path / "envelope.yaml").exists()
