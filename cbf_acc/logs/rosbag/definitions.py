"""Message definitions: the shipped ones, ROS's standard ones, and those embedded in a bag."""

import re
from functools import cache
from typing import Any

from cbf_acc.errors import InputError, require
from cbf_acc.logs.rosbag.channel import Channel
from cbf_acc.paths import share_dir

_SEPARATOR = "=" * 80

# Type name -> (constants, fields), as rosbags describes them.
Types = dict[str, Any]


@cache
def typestore() -> Any:
    """A rosbags store of the standard types and today's own."""
    typesys = require("rosbags.typesys", "Reading or writing a bag")
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    own: Types = {}
    for name, text in _own_texts().items():
        own |= typesys.get_types_from_msg(text, name)
    store.register(own)
    return store


def known_definition(type_name: str) -> str:
    """The text that rosbag2 embeds for a type, with our comments and units; empty for an unknown type."""
    if type_name not in typestore().fielddefs:
        return ""
    generated, _ = typestore().generate_msgdef(type_name, ros_version=2)
    first, *dependencies = re.split(f"{_SEPARATOR}\nMSG: (\\S+)\n", generated)
    text = _own_texts().get(type_name, first)
    for name, body in zip(dependencies[::2], dependencies[1::2], strict=True):
        text += f"\n{_SEPARATOR}\nMSG: {name}\n{_own_texts().get(name.replace('/', '/msg/'), body)}"
    return text


def types_of(channel: Channel) -> Types:
    """The layout that the channel's messages were recorded with; today's where the bag does not say."""
    types: Types = dict(typestore().fielddefs)
    if channel.definition:
        typesys = require("rosbags.typesys", "Reading a bag")
        try:
            types |= typesys.get_types_from_msg(channel.definition, channel.type)
        except typesys.TypesysError:
            raise InputError(f"the definition of {channel.type} on {channel.topic} is damaged") from None
    if channel.type not in types:
        raise InputError(f"the bag does not define {channel.type}, the type of {channel.topic}")
    return types


@cache
def _own_texts() -> dict[str, str]:
    files = sorted((share_dir() / "msg").glob("*.msg"))
    return {f"cbf_acc/msg/{file.stem}": file.read_text(encoding="utf-8") for file in files}
