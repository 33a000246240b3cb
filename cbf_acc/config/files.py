"""Reading a configuration file: ROS 2 parameter YAML, or the same keys without the ROS wrapping.

YAML gives only the structure. Each value is read as its setting's type asks, so none of YAML 1.1's guesses
apply: `1e-3` is a number, `off` can be text and `1:30` is not 90.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from cbf_acc.config.schema import Setting, Value
from cbf_acc.config.text import LEGACY_ENCODING, decode_text, read_limited
from cbf_acc.errors import ConfigError, InputError
from cbf_acc.paths import share_dir

MAX_BYTES = 2**18
_MAX_ENTRIES, _MAX_DEPTH = 20_000, 20  # with aliases expanded
_SECTION = "ros__parameters"
# Parameters that ROS gives every node, and `ros2 param dump` writes.
ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides", "diagnostic_updater")
_PLAIN_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool)")
_NULLS = ("", "~", "null", "Null", "NULL")


def find_config(name: str | Path) -> Path:
    """The file at `name`, or else the shipped file of that name (`paper`, `config/paper.yaml`)."""
    path = Path(name).expanduser()
    if path.exists() and not path.is_dir():
        return path
    shipped = {file.stem: file for file in (share_dir() / "config").glob("*.yaml")}
    if str(path.parent) in (".", "config") and path.name.removesuffix(".yaml") in shipped:
        return shipped[path.stem]
    folder = " (that is a folder)" if path.is_dir() else ""
    raise ConfigError(
        f"there is no configuration file {name}{folder}; shipped ones: {', '.join(sorted(shipped))}"
    )


def read_settings(path: Path) -> dict[str, object]:
    """The file's values by dotted key, each checked by itself. Errors name the file and the line."""
    try:
        text, encoding = decode_text(read_limited(path, MAX_BYTES))
        return settings_in(yaml_document(with_spaces(text)), guessed_encoding=encoding == LEGACY_ENCODING)
    except (InputError, ConfigError) as error:
        raise ConfigError(f"{path}: {error}") from None


def flatten(tree: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from flatten(value, "" if key == _SECTION else f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def with_spaces(text: str) -> str:
    """YAML forbids tabs, and takes the no-break spaces of pasted text for letters."""
    lines = text.replace("\xa0", " ").split("\n")
    indents = {
        number: match[1] for number, line in enumerate(lines, 1) if (match := re.match(r"([ \t]+)[^\s#]", line))
    }
    tabbed = [number for number, indent in indents.items() if "\t" in indent]
    if tabbed and any(" " in indent for indent in indents.values()):
        raise ConfigError(f"line {tabbed[0]}: tabs and spaces are mixed in the indentation; use spaces only")
    return "\n".join(lines).replace("\t", " ")


def yaml_document(text: str) -> yaml.MappingNode:
    try:
        nodes = [node for node in yaml.compose_all(text, yaml.BaseLoader) if not is_null(node)]
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        context = f", {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        raise ConfigError(f"{line}not valid YAML: {error.problem}{context}") from None
    except yaml.reader.ReaderError as error:
        line = str(text.count("\n", 0, error.position) + 1)
        raise ConfigError(f"line {line}: remove the control character {text[error.position]!r}") from None
    except RecursionError:
        raise ConfigError("it is nested too deeply") from None
    if not nodes:
        raise ConfigError("it is empty, and holds no settings")
    if len(nodes) > 1:
        raise _at(nodes[1], "a second YAML document begins; remove the `---` before it")
    if not isinstance(nodes[0], yaml.MappingNode):
        raise _at(nodes[0], "expected settings written as `key: value`, with a space after the colon")
    return nodes[0]


def settings_in(root: yaml.MappingNode, guessed_encoding: bool) -> dict[str, object]:
    from cbf_acc.config.model import SETTINGS, find_setting  # which imports this module

    groups = {"", *(key.partition(".")[0] for key in SETTINGS)}
    values: dict[str, object] = {}
    lines: dict[str, int] = {}
    for key, name, node in _Walk().leaves(root, "", 0):
        if key.partition(".")[0] in ROS_OWN or (key in groups and is_null(node)):
            continue
        if ".ros_parameters." in f".{key}":
            raise _at(name, f"write {_SECTION} with two underscores")
        try:
            value = _value(key, find_setting(key[:200]), node)
        except ConfigError as error:
            raise _at(name, str(error)) from None
        if guessed_encoding and not str(value).isascii():
            raise _at(name, f"the letters of {key} are in an unknown encoding; save the file as UTF-8")
        if values.setdefault(key, value) != value:
            raise _at(
                name,
                f"{key} is set twice, to {value!r} here and to {values[key]!r} on line {lines[key]}; "
                "all nodes share one value, so remove one",
            )
        lines.setdefault(key, name.start_mark.line + 1)
    return values


def _value(key: str, setting: Setting, node: yaml.Node) -> Value:
    if not isinstance(node, yaml.ScalarNode) or not _PLAIN_TAG.fullmatch(node.tag):
        raise ConfigError(f"{key} must be one plain value, not a list or a tagged object")
    if is_null(node):
        raise ConfigError(f"{key} has no value; give it one, or remove the line for the default")
    if isinstance(setting.default, str):
        if node.value.startswith(tuple("\u201c\u201d\u201e\u2018\u2019")):
            raise ConfigError(f"{key} is in curly quotes; use straight ones")
        return setting.check(key, node.value)
    if re.fullmatch(r"[-+]?0\d+", node.value):
        raise ConfigError(f"{key} is {node.value}, which ROS would read as octal; remove the leading zero")
    value = setting.check(key, setting.parse(node.value.replace("\u2212", "-")))
    if node.style:
        raise ConfigError(f"{key} must not be text; remove the quotes around {node.value.strip()}")
    return value


class _Walk:
    """Visits a document's values, within limits that no tower of aliases can get round."""

    def __init__(self) -> None:
        self._entries = 0

    def leaves(
        self, node: yaml.MappingNode, prefix: str, depth: int
    ) -> Iterator[tuple[str, yaml.Node, yaml.Node]]:
        """Each dotted key, with the nodes of its last name and its value."""
        for name, value in self._entries_of(node, depth):
            key = "" if name.value == _SECTION else f"{prefix}{name.value.strip()}"
            if isinstance(value, yaml.MappingNode) and value.value:
                yield from self.leaves(value, key and f"{key}.", depth + 1)
            else:
                yield key, name, value

    def _entries_of(self, node: yaml.Node, depth: int) -> list[tuple[yaml.Node, yaml.Node]]:
        """A mapping's own entries, and those merged in by `<<` that they do not replace."""
        if not isinstance(node, yaml.MappingNode):
            raise _at(node, "`<<` can merge only a group of settings")
        self._entries += len(node.value) + 1
        if self._entries > _MAX_ENTRIES or depth > _MAX_DEPTH:
            raise _at(node, "it is nested too deeply, or its aliases expand to too many settings")
        for name, _ in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise _at(name, "a key must be a plain name")
        entries = [(name, value) for name, value in node.value if name.value != "<<"]
        for merged in (value for name, value in node.value if name.value == "<<"):
            for source in merged.value if isinstance(merged, yaml.SequenceNode) else [merged]:
                self._entries += len(entries)
                taken = {name.value for name, _ in entries}
                entries += [
                    entry for entry in self._entries_of(source, depth + 1) if entry[0].value not in taken
                ]
        return entries


def is_null(node: yaml.Node) -> bool:
    if isinstance(node, yaml.ScalarNode):
        return not node.style and node.value in _NULLS
    return isinstance(node, yaml.MappingNode) and not node.value


def _at(node: yaml.Node, text: str) -> ConfigError:
    return ConfigError(f"line {node.start_mark.line + 1}: {text}")
