"""Reading an MCAP file from the front, needing neither index nor footer.

The records are framed here because mcap's own readers fail on a torn file or pass a torn message on.
"""

import io
import mmap
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cbf_acc.errors import require
from cbf_acc.logs.rosbag.channel import Channel, Message, Wanted

MAGIC = b"\x89MCAP0\r\n"
LIBRARY = "cbf_acc"

_HEADER, _FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = range(1, 7)
_FRAME = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel, log time
_COMPRESSION_AT = 32  # in a chunk, after the length of that name
_MAX_CHUNK_SIZE = 2**30


class McapScan:
    """Iterates over the wanted messages, and adds what was wrong with the file to `notes`."""

    def __init__(self, path: Path, wanted: Wanted, notes: list[str]) -> None:
        self._path, self._wanted, self._notes = path, wanted, notes
        self._records = require("mcap.records", "Reading a bag")
        self._streams = require("mcap.data_stream", "Reading a bag")
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Channel | None] = {}  # None: not wanted
        self._ours = self._closed = False
        self._damaged = 0

    def __iter__(self) -> Iterator[Message]:
        with self._path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield from self._scan(data, len(MAGIC), nested=False)
        if self._damaged:
            self._notes.append(f"{self._path.name}: {self._damaged} damaged records or chunks were skipped")
        if not self._closed:
            self._notes.append(f"{self._path.name} was cut short; it was read up to its last whole message")

    def _scan(self, data: bytes | mmap.mmap, at: int, nested: bool) -> Iterator[Message]:
        size, channels = len(data), self._channels
        while at + _FRAME.size <= size:
            opcode, length = _FRAME.unpack_from(data, at)
            start = at + _FRAME.size
            at = start + length
            if opcode == _CHUNK and not nested:
                yield from self._scan(self._unpack(data, start, at), 0, nested=True)
            elif at > size or opcode == 0:  # a power cut can leave zeros
                return
            elif opcode == _MESSAGE and length >= _MESSAGE_HEAD.size:
                number, time = _MESSAGE_HEAD.unpack_from(data, start)
                if channel := channels.get(number):
                    yield channel, time, data[start + _MESSAGE_HEAD.size : at]
                elif number not in channels:
                    self._damaged += 1
            elif opcode == _FOOTER:
                # Our writer keeps a footer in place all along, and adds the summary on closing.
                self._closed = not self._ours or any(data[start : start + 8])
                return
            elif opcode in (_HEADER, _SCHEMA, _CHANNEL):
                try:
                    self._describe(opcode, data[start:at])
                except Exception:  # mcap has no one type for a bad record
                    self._damaged += 1

    def _describe(self, opcode: int, body: bytes) -> None:
        stream = self._streams.ReadDataStream(io.BytesIO(body))
        if opcode == _HEADER:
            self._ours = self._records.Header.read(stream).library == LIBRARY
        elif opcode == _SCHEMA:
            schema = self._records.Schema.read(stream)
            text = schema.data.decode(errors="replace") if schema.encoding == "ros2msg" else ""
            self._schemas[schema.id] = schema.name, text
        elif (record := self._records.Channel.read(stream)).id not in self._channels:
            extras = (record.metadata.get(key, "") for key in ("offered_qos_profiles", "topic_type_hash"))
            channel = Channel(record.topic, *self._schemas.get(record.schema_id, ("", "")), *extras)
            wanted = record.message_encoding == "cdr" and self._wanted(channel)
            self._channels[record.id] = channel if wanted else None

    def _unpack(self, data: bytes | mmap.mmap, start: int, stop: int) -> bytes:
        """The records in a chunk."""
        if stop > len(data):
            return _front_of_torn(data[start : start + _MAX_CHUNK_SIZE])
        reader = require("mcap.stream_reader", "Reading a bag")
        try:
            chunk = self._records.Chunk.read(self._streams.ReadDataStream(io.BytesIO(data[start:stop])))
            if chunk.uncompressed_size <= _MAX_CHUNK_SIZE:
                stream, length = reader.get_chunk_data_stream(chunk, validate_crc=True)
                return bytes(stream.read(length))
        except Exception:  # nor have the decompressors
            pass
        self._damaged += 1
        return b""


def _front_of_torn(chunk: bytes) -> bytes:
    """Both compressions work in blocks, and those before the tear are whole."""
    end = _COMPRESSION_AT + int.from_bytes(chunk[_COMPRESSION_AT - 4 : _COMPRESSION_AT], "little")
    compression, records = chunk[_COMPRESSION_AT:end], chunk[end + 8 :]
    if compression == b"zstd":
        stream = require("zstandard", "Reading a compressed bag").ZstdDecompressor().stream_reader(records)
    elif compression == b"lz4":
        stream = require("lz4.frame", "Reading a compressed bag").open(io.BytesIO(records))
    else:
        return b"" if compression else records
    front = bytearray()
    with suppress(Exception):  # the tear, as each decompressor reports it
        while len(front) < _MAX_CHUNK_SIZE and (piece := stream.read1(2**16)):
            front += piece
    return bytes(front)
