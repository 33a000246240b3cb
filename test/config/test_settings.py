"""Each setting is defined once, and a wrong one is refused by name."""

import pytest

from cbf_acc import Config, ConfigError
from cbf_acc.config import SETTINGS, parse_assignments
from cbf_acc.paths import share_dir


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"filter.epso": 1}, "unknown setting filter.epso; did you mean filter.eps0"),
        ({"v_max": 25}, "did you mean ccc.v_max"),
        ({"ccc.a": 1}, "did you mean ccc.A"),
        ({"filter.alpha": "fast"}, "filter.alpha must be a number"),
        ({"filter.alpha": True}, "filter.alpha must be a number"),
        ({"filter.alpha": float("nan")}, "filter.alpha is nan"),
        ({"filter.guard": 1}, "filter.guard must be true or false"),
        ({"filter.mode": "qp"}, "filter.mode must be one of none, cbf, issf"),
        ({"filter.eps0": 0}, "filter.eps0 is 0, outside its range"),
        ({"v2v.port": 80.5}, "v2v.port must be a whole number"),
        ({"envelope.delay_min": 0.9}, r"envelope.delay_min \(0.9\) must not exceed envelope.delay_max"),
        ({"control.period": 0.1}, "control.period .* must not exceed control.hold_max"),
        ({"envelope.brake_min": 1, "envelope.bias_max": 1}, "envelope.bias_max .* leaves no braking"),
        ({"filter.c4": -0.2, "filter.c5": -0.2}, "no valid barrier"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(overrides, words):
    with pytest.raises(ConfigError, match=words):
        Config.load(overrides=overrides)


def test_whole_numbers_and_decimals_are_as_good_as_each_other():
    config = Config.load(overrides={"filter.lambda": 1, "v2v.port": 5000.0})
    assert (repr(config["filter.lambda"]), repr(config["v2v.port"])) == ("1.0", "5000")


def test_assignments_are_read_in_the_setting_s_type():
    words = ["filter.guard=False", "filter.mode=none", "filter.eps0=1e-2", "can.address=0x2B", "can.channel=0"]
    assert list(parse_assignments(words).values()) == [False, "none", 0.01, 43, "0"]
    with pytest.raises(ConfigError, match="KEY=VALUE"):
        parse_assignments(["filter.guard"])


def test_a_simulated_truck_sets_its_figures_unless_they_are_set_beside_or_after_it():
    assert Config.load("default", {"sim.truck": "ideal"}).sim.delay == 0.0
    assert Config.load(overrides={"sim.delay": 0.9, "sim.truck": "ideal"}).sim.delay == 0.9
    assert Config.load("loaded", {"sim.lag": 0.1}).sim.delay == 0.6


def test_every_default_is_within_its_own_range():
    assert all(
        definition.check(key, definition.default) == Config()[key] for key, definition in SETTINGS.items()
    )


def test_the_shipped_files_say_what_they_claim():
    assert (share_dir() / "config/default.yaml").read_text() == Config().to_yaml(), "run `cbf-acc config`"
    assert Config.load("default") == Config.load("bobtail") == Config()
    assert Config.load("paper") == Config().updated({"filter.guard": False})


def test_printed_settings_load_again(cli, tmp_path):
    (tmp_path / "mine.yaml").write_text(cli("config", "--config", "loaded", "--set", "sim.bias=1e-7")[1])
    assert Config.load(tmp_path / "mine.yaml") == Config.load("loaded", {"sim.bias": 1e-7})
