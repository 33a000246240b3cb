"""Writing a rosbag2 folder that is a complete bag after every flush, not only after closing."""

import json
import os
import struct
from contextlib import suppress
from pathlib import Path

from cbf_acc.errors import InputError, SetupError, require
from cbf_acc.logs.rosbag.channel import Channel
from cbf_acc.logs.rosbag.mcap_scan import LIBRARY, MAGIC

_FLUSH_SIZE = 2**18
# An MCAP file's shortest ending: the end of the data, and a footer that points at no summary.
_ENDING = struct.pack("<BQI", 0x0F, 4, 0) + struct.pack("<BQQQI", 0x02, 20, 0, 0, 0) + MAGIC

# Version 8 is the last that keeps QoS as text, which readers both older and newer than Jazzy accept.
_METADATA = """\
rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  duration:
    nanoseconds: {duration}
  starting_time:
    nanoseconds_since_epoch: {start}
  message_count: {count}
  topics_with_message_count:{topics}
  compression_format: ""
  compression_mode: ""
  relative_file_paths:
    - {file}
  files:
    - path: {file}
      starting_time:
        nanoseconds_since_epoch: {start}
      duration:
        nanoseconds: {duration}
      message_count: {count}
  custom_data: {custom}
  ros_distro: {distro}
"""
_TOPIC = """
    - topic_metadata:
        name: {}
        type: {}
        serialization_format: cdr
        offered_qos_profiles: {}
        type_description_hash: {}
      message_count: {}"""


def check_bag_directory(directory: str | Path) -> None:
    """Refuse a place where a new bag would overwrite something or cannot be made. Creates nothing."""
    path = Path(directory).expanduser()
    if path.is_dir() and any(path.iterdir()):
        raise InputError(f"{path} exists and is not empty; name a new folder for the bag, or remove it")
    nearest = next(folder for folder in (path, *path.absolute().parents) if os.path.lexists(folder))
    if not nearest.is_dir():
        raise InputError(f"cannot make the bag {path}: {nearest} is a file; name a new folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot make the bag {path}: no permission to write in {nearest}")


class _SealedFile:
    """The stream that mcap writes to. Nothing reaches the disk until `commit`."""

    def __init__(self, path: Path) -> None:
        self._fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._size = 0  # without the ending, which the next commit overwrites
        self.pending = bytearray()

    def write(self, data: bytes) -> None:
        self.pending += data

    def tell(self) -> int:
        return self._size + len(self.pending)

    def commit(self, ending: bytes) -> None:
        data, done = self.pending + ending, 0
        try:
            while done < len(data):
                done += os.pwrite(self._fd, data[done:], self._size + done)
        except OSError:
            # Go back to the last commit. Its ending needs no new space.
            with suppress(OSError):
                os.ftruncate(self._fd, self._size + len(_ENDING))
                os.pwrite(self._fd, _ENDING, self._size)
            raise
        self._size = self.tell()
        self.pending.clear()

    def close(self) -> None:
        with suppress(OSError):
            os.fsync(self._fd)
        os.close(self._fd)


class BagFolder:
    """One MCAP file and its metadata.yaml. After the first failure to write, it does nothing more.

    `indexed` compresses and indexes the messages, but holds up to a megabyte of them back from a flush.
    """

    def __init__(self, directory: str | Path, custom: dict[str, str], indexed: bool) -> None:
        mcap = require("mcap.writer", "Writing a bag")
        check_bag_directory(directory)
        self.path = Path(directory).expanduser().absolute()
        self._name = f"{self.path.resolve().name}_0.mcap"
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._file = _SealedFile(self.path / self._name)
        except OSError as error:
            raise SetupError(f"cannot make the bag {self.path}: {error.strerror}") from error
        self._open = True
        self._custom = json.dumps(custom)
        self._schemas: dict[str, int] = {}
        self._channels: dict[int, Channel] = {}
        self._counts: dict[int, int] = {}
        self._first, self._last = 2**63, 0
        self._writer = mcap.Writer(self._file, use_chunking=indexed)
        self._writer.start("ros2", LIBRARY)
        self._commit(_ENDING)

    def add_channel(self, channel: Channel) -> int:
        if channel.type not in self._schemas:
            text = channel.definition.encode()
            self._schemas[channel.type] = self._writer.register_schema(channel.type, "ros2msg", text)
        extras = {"offered_qos_profiles": channel.qos, "topic_type_hash": channel.type_hash}
        number: int = self._writer.register_channel(channel.topic, "cdr", self._schemas[channel.type], extras)
        self._channels[number], self._counts[number] = channel, 0
        return number

    def write(self, channel: int, time_ns: int, payload: bytes) -> None:
        if not self._open:
            return
        self._writer.add_message(channel, time_ns, payload, time_ns)
        self._counts[channel] += 1
        self._first, self._last = min(self._first, time_ns), max(self._last, time_ns)
        if len(self._file.pending) > _FLUSH_SIZE:
            self.flush()

    def flush(self) -> None:
        if self._open and self._file.pending:
            self._commit(_ENDING)

    def close(self) -> None:
        self.flush()
        if self._open:
            self._writer.finish()
            self._commit(b"")
            self._open = False
            self._file.close()

    def _commit(self, ending: bytes) -> None:
        draft = self.path / ".metadata.yaml"
        try:
            # The draft comes first, so that on a full disk the old metadata still matches the data.
            draft.write_text(self._metadata(), encoding="utf-8")
            self._file.commit(ending)
            draft.replace(self.path / "metadata.yaml")
        except OSError as error:
            self._open = False
            self._file.close()
            with suppress(OSError):
                draft.unlink()
            raise SetupError(
                f"cannot write the bag {self.path}: {error.strerror}. Recording has stopped; "
                "the bag keeps what was written before"
            ) from error

    def _metadata(self) -> str:
        """From a template: a YAML library takes too long to run at every flush."""
        topics = "".join(
            _TOPIC.format(*map(_quoted, (one.topic, one.type, one.qos, one.type_hash)), self._counts[number])
            for number, one in self._channels.items()
        )
        start = min(self._first, self._last)
        return _METADATA.format(
            start=start,
            duration=self._last - start,
            count=sum(self._counts.values()),
            topics=topics or " []",
            file=_quoted(self._name),
            custom=self._custom,
            distro=_quoted(os.environ.get("ROS_DISTRO", "")),
        )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
