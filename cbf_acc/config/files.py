"""Reading a configuration file: ROS 2 parameter YAML, or the same keys without the ROS wrapping."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from cbf_acc.errors import ConfigError
from cbf_acc.paths import share_dir


def find_config(name: str | Path) -> Path:
    """The file at `name`, or else the shipped file of that name (`paper`, `config/paper.yaml`)."""
    path = Path(name).expanduser()
    if path.is_file():
        return path
    shipped = {file.stem: file for file in (share_dir() / "config").glob("*.yaml")}
    if str(path.parent) in (".", "config") and path.stem in shipped:
        return shipped[path.stem]
    raise ConfigError(f"there is no configuration file {name}; shipped ones: {', '.join(sorted(shipped))}")


def read_settings(path: Path) -> dict[str, object]:
    """The file's values by dotted key, unchecked."""
    try:
        tree = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise ConfigError(f"{path}: {error}") from error
    if not isinstance(tree, dict):
        raise ConfigError(f"{path} holds no settings")
    return dict(flatten(tree))


def flatten(tree: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from flatten(value, "" if key == "ros__parameters" else f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
