"""The messages of a bag in the order recorded, whatever its storage, splitting and compression."""

import re
import tempfile
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from cbf_acc.errors import InputError, require
from cbf_acc.logs.rosbag import cdr, mcap_scan, sqlite_scan
from cbf_acc.logs.rosbag.channel import Channel, Message, Wanted
from cbf_acc.logs.rosbag.definitions import types_of

METADATA = "metadata.yaml"
LOG_TIME = "log_time_ns"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAGICS = (mcap_scan.MAGIC, sqlite_scan.MAGIC, ZSTD_MAGIC)

_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


@dataclass
class Stream:
    """One channel's messages, still encoded."""

    channel: Channel
    times: "array[int]" = field(default_factory=lambda: array("Q"))
    payloads: list[bytes] = field(default_factory=list)

    def columns(self, notes: list[str]) -> cdr.Columns:
        """Its fields and log times, without the messages that do not fit the definition."""
        columns, sound = cdr.decode(types_of(self.channel), self.channel.type, self.payloads)
        columns[LOG_TIME] = self.log_times()
        if sound.all():
            return columns
        if not self.channel.definition and sound.mean() < 0.5:
            raise InputError(
                f"the messages on {self.channel.topic} do not fit today's {self.channel.type}, and the bag "
                "holds no definition; read it with the version that recorded it"
            )
        notes.append(f"{np.sum(~sound)} damaged messages on {self.channel.topic} were skipped")
        return {name: values[sound] for name, values in columns.items()}

    def log_times(self) -> NDArray[np.int64]:
        return np.array(self.times).astype(np.int64)


def read_streams(path: Path, wanted: Wanted, notes: list[str]) -> list[Stream]:
    streams: dict[tuple[str, str], Stream] = {}
    for channel, time, payload in read_messages(path, wanted, notes):
        key = channel.topic, channel.type
        stream = streams.get(key) or streams.setdefault(key, Stream(channel))
        stream.times.append(max(time, 0))
        stream.payloads.append(payload)
    return list(streams.values())


def read_messages(path: Path, wanted: Wanted, notes: list[str]) -> Iterator[Message]:
    """`path` is the bag's folder, its metadata.yaml or one storage file."""
    for file in _storage_files(path, notes):
        for message in _file_messages(file, wanted, notes):
            if message[2].startswith(ZSTD_MAGIC):  # no CDR header starts so
                message = (message[0], message[1], _decompressed(message[2]))
            yield message


def bag_folder(path: Path) -> Path:
    return path.parent if path.name == METADATA else path


def _storage_files(path: Path, notes: list[str]) -> list[Path]:
    if not path.exists():
        raise InputError(f"there is no bag at {path}")
    path = bag_folder(path)
    if not path.is_dir():
        return [path]
    found = [file for file in path.iterdir() if file.name.endswith(_SUFFIXES) and file.name[0] != "."]
    # A recorder killed while compressing leaves both forms, and the plain one is whole.
    files = [file for file in found if file.suffix != ".zstd" or file.with_suffix("") not in found]
    if not files:
        inside = sorted(file.parent.name for file in path.glob(f"*/{METADATA}"))
        hint = f"; name one of the bags in it: {', '.join(inside[:10])}" if inside else ""
        raise InputError(f"{path} is not a bag: it has no .mcap or .db3 file{hint}")
    listed = {_bag_name(name) for name in _listed_files(path, notes, files)}
    files = [file for file in files if _bag_name(file.name) in listed] or files
    if len(bags := sorted({_bag_name(file.name) for file in files})) > 1:
        raise InputError(f"{path} holds files of several bags ({', '.join(bags[:10])}); name one file")
    return sorted(files, key=lambda file: [int(digits) for digits in re.findall(r"\d+", file.name)])


def _bag_name(file_name: str) -> str:
    return re.sub(r"(_\d+)?\.(mcap|db3)(\.zstd)?$", "", file_name)


def _listed_files(folder: Path, notes: list[str], present: list[Path]) -> list[str]:
    try:
        tree: Any = yaml.safe_load((folder / METADATA).read_bytes())
        names = [Path(name).name for name in tree["rosbag2_bagfile_information"]["relative_file_paths"]]
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        notes.append(f"{METADATA} is missing or damaged; the storage files were read without it")
        return []
    if missing := sorted(set(names) - {file.name for file in present}):
        notes.append(f"part of the bag is missing: {', '.join(missing)}")
    return names


def _file_messages(file: Path, wanted: Wanted, notes: list[str], packed: bool = True) -> Iterator[Message]:
    with file.open("rb") as stream:
        head = stream.read(16)
    if head.startswith(mcap_scan.MAGIC):
        yield from mcap_scan.McapScan(file, wanted, notes)
    elif head.startswith(sqlite_scan.MAGIC):
        yield from sqlite_scan.scan_sqlite(file, wanted, notes)
    elif head.startswith(ZSTD_MAGIC) and packed:
        zstandard = require("zstandard", "Reading a compressed bag")
        with tempfile.TemporaryDirectory() as scratch:
            plain = Path(scratch, file.name)
            with file.open("rb") as source, plain.open("wb") as target:
                try:
                    zstandard.ZstdDecompressor().copy_stream(source, target)
                except zstandard.ZstdError as error:
                    notes.append(f"{file.name} is damaged ({error}); it was read up to that place")
            yield from _file_messages(plain, wanted, notes, packed=False)
    elif mcap_scan.MAGIC.startswith(head):
        notes.append(f"{file.name} is empty")
    elif head.startswith(b"#ROSBAG"):
        raise InputError(f"{file} is a ROS 1 bag; convert it with `rosbags-convert`")
    else:
        raise InputError(f"{file} is not a bag: it is neither MCAP nor SQLite")


def _decompressed(payload: bytes) -> bytes:
    zstandard = require("zstandard", "Reading a compressed bag")
    try:
        return bytes(zstandard.ZstdDecompressor().decompressobj().decompress(payload))
    except zstandard.ZstdError:
        return b""  # counted with the other damaged messages
