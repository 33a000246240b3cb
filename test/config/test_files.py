import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbf_acc import Config, ConfigError
from cbf_acc.config.files import MAX_BYTES, find_config, read_settings

NESTED = "# Réglages\n/**:\n  ros__parameters:\n    filter:\n      mode: cbf\n      eps0: 0.75\n"
EXPECTED = {"filter.mode": "cbf", "filter.eps0": 0.75}


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "truck.yaml").write_bytes(text.encode(encoding))
        return read_settings(tmp_path / "truck.yaml")

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_newlines(read, encoding, newline):
    assert read(NESTED.replace("\n", newline), encoding) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        NESTED.replace("  ", "\t"),
        NESTED.replace("  ", "\xa0\xa0"),
        NESTED.replace(": ", ":\t"),
        f"---\n{NESTED}---\n",
        "filter.mode: CBF\nfilter.eps0: 75e-2",
        '{"filter": {"mode": "cbf", "eps0": 0.75}}',
        "filter:\n  mode: cbf\nccc:\nfilter:\n  eps0: .75\n",
        "a:\n  ros__parameters: &p {filter.mode: cbf}\nb:\n  ros__parameters: {<<: *p, filter.eps0: 0.75}",
        "truck_2:\n  safety_filter:\n    ros__parameters:\n      filter: {mode: cbf, eps0: 0.75}\n",
        NESTED + "    use_sim_time: false\n    start_type_description_service: true\n"
        "    qos_overrides:\n      /parameter_events:\n        publisher:\n          depth: 1000\n",
    ],
)
def test_forms_that_mean_the_same(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    ("key", "written", "value"),
    [
        ("filter.alpha", "1e-3", 0.001),
        ("filter.alpha", "1", 1.0),
        ("filter.mode", "none", "none"),
        ("filter.guard", "off", False),
        ("can.channel", "off", "off"),
        ("can.channel", "010", "010"),
        ("can.channel", "1:30", "1:30"),
        ("can.channel", "1.10", "1.10"),
        ("v2v.port", "0x1000", 4096),
    ],
)
def test_a_value_is_read_as_its_setting_asks(read, key, written, value):
    assert read(f"{key}: {written}") == {key: value}


def test_own_keys_win_over_merged_ones(read):
    assert read("filter:\n  alpha: 2\n  <<: {alpha: 1, eps0: 3}") == {"filter.alpha": 2, "filter.eps0": 3}


def alias_tower(link):
    return "use_sim_time:\n  a0: &a0 {x: 1}\n" + "".join(
        f"  a{n + 1}: &a{n + 1} {link(n)}\n" for n in range(12)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("# only this\n", "empty"),
        ("filter.mode=cbf", "line 1: expected .*key: value"),
        ("filter:\n  eps0: 1\n  eps0: 2", "line 3: filter.eps0 is set twice.* line 2"),
        ("filter:\n  eps0: 1\nfilter.eps0: 2", "line 3: filter.eps0 is set twice"),
        (NESTED + "can_bridge:\n  ros__parameters:\n    filter.mode: none", "line 9: .*twice.*line 5"),
        ("filter:\n  mode: cbf\n\teps0: 1", "line 3: tabs"),
        ("\nfilter.esp0: 1", "line 2: .*did you mean filter.eps0"),
        ("truck.mass: 010000", "octal"),
        ("sim.seed: 1:30", "must be a number"),
        ("filter.eps0: 0,5", "with a point"),
        ("filter.eps0: .nan", "must be a number"),
        ("filter.eps0: nan", "outside its range"),
        ("filter.eps0: '0.5'", "remove the quotes"),
        ("filter.eps0:", "has no value"),
        ("filter.eps0: [1]", "one plain value"),
        ("filter.mode: off", "one of none, cbf, issf, not 'off'"),
        ("can.channel: !!python/name:os.system ''", "one plain value"),
        ("can.channel: \u201ccan0\u201d", "curly quotes"),
        ("/**:\n  ros_parameters:\n    filter.eps0: 1", "two underscores"),
        ("filter.eps0: 1\n---\nfilter.eps0: 2", "line 3: a second"),
        ("filter:\n  mode: 'cbf\n", "not valid YAML.*line 2"),
        ("filter.mode: cbf\n\x1b\n", "line 2: .*control character"),
        ("filter: &a\n  b: *a", "nested too deeply"),
        pytest.param("[" * 600, "nested too deeply|not valid", id="brackets"),
        pytest.param("#" * (MAX_BYTES + 1), "larger than the limit", id="size"),
        pytest.param(
            alias_tower(lambda n: str(dict.fromkeys("abcdefgh", f"*a{n}")).replace("'", "")),
            "aliases",
            id="bomb",
        ),
        pytest.param(
            alias_tower(lambda n: f"{{<<: [{', '.join([f'*a{n}'] * 8)}]}}"), "aliases", id="merge bomb"
        ),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(ConfigError, match=rf"truck\.yaml: .*{message}"):
        read(text)


def test_letters_in_a_guessed_encoding_are_refused(read):
    with pytest.raises(ConfigError, match="UTF-8"):
        read("can.channel: шина", "cp1251")


def test_every_written_setting_reads_back(read):
    config = Config().updated({"can.channel": "off", "filter.lambda": 1e-5})
    assert read(config.to_yaml()) == config.as_dict()


def test_a_folder_or_a_missing_file_is_refused(tmp_path):
    with pytest.raises(ConfigError, match="folder"):
        find_config(tmp_path)
    with pytest.raises(ConfigError, match="no configuration file"):
        find_config("paper.txt")


@given(st.lists(st.sampled_from([*" \t\n:-[]{},?!|'\"#%", "filter", ".eps0", "1", "&a ", "*a", "<<: ", ": "])))
def test_any_text_gives_checked_values_or_a_config_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_text("".join(pieces))
    try:
        values = read_settings(path)
    except ConfigError:
        return
    assert set(values) <= {"filter.eps0"}
