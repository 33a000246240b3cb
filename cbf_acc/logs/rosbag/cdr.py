"""CDR a column at a time: each field of all a topic's messages in one numpy operation.

An hour's bag holds close to a million messages, too many to build an object for each.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cbf_acc.errors import InputError
from cbf_acc.logs.rosbag.definitions import Types

Columns = dict[str, NDArray[Any]]

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_ALIASES = {"byte": "uint8", "octet": "uint8", "char": "uint8", "string": "object"}
_MAX_DEPTH = 16


class Field(NamedTuple):
    name: str  # dotted
    dtype: np.dtype[Any]  # object for text
    repeat: int = 1  # the length of a fixed array, which is stepped over


def flat_fields(types: Types, type_name: str) -> tuple[list[Field], bool]:
    """The fields before the first list of varying length, and whether they are the whole message."""
    fields: list[Field] = []
    for field in _walk(types, type_name, ""):
        if field is None:
            return fields, False
        fields.append(field)
    return fields, True


def _walk(types: Types, type_name: str, prefix: str) -> Iterator[Field | None]:
    if type_name not in types or prefix.count(".") > _MAX_DEPTH:
        raise InputError(f"the bag's definition of {type_name} is missing or circular")
    for name, (kind, detail) in types[type_name][1]:
        repeat = 1
        if kind.name == "ARRAY" and detail[0][0].name == "BASE" and detail[0][1][0] != "string":
            (kind, detail), repeat = detail
        if kind.name == "NAME":
            yield from _walk(types, detail, f"{prefix}{name}.")
        elif kind.name == "BASE" and detail[0] != "wstring":
            yield Field(prefix + name, np.dtype(_ALIASES.get(detail[0], detail[0])), repeat)
        else:
            yield None


def decode(types: Types, type_name: str, payloads: Sequence[bytes]) -> tuple[Columns, NDArray[np.bool_]]:
    """Columns of all the messages, and which of them fit the definition."""
    fields, whole = flat_fields(types, type_name)
    cursor = _Cursor(payloads)
    columns = {}
    for name, dtype, repeat in fields:
        values = cursor.texts() if dtype.hasobject else cursor.numbers(dtype, repeat)
        if repeat == 1:
            columns[name] = values
    left_over = cursor.ends - cursor.at
    # Some middlewares pad a message to a multiple of four bytes.
    return columns, cursor.plain_cdr & (left_over >= 0) & ((left_over < 4) | (not whole))


class _Cursor:
    """One reading position in each message. Past a message's end it yields rubbish, never an error."""

    def __init__(self, payloads: Sequence[bytes]) -> None:
        self._data = b"".join([*payloads, bytes(8)])
        self._bytes = np.frombuffer(self._data, np.uint8)
        sizes = np.fromiter(map(len, payloads), np.int64, len(payloads))
        self.ends = np.cumsum(sizes)
        self.at = self._origins = self.ends - sizes + 4
        self._big_endian = self._bytes[self.at - 3] == 0
        self.plain_cdr = (self._bytes[self.at - 4] == 0) & (self._bytes[self.at - 3] <= 1)

    def numbers(self, dtype: np.dtype[Any], repeat: int = 1) -> NDArray[Any]:
        size = dtype.itemsize
        start = self.at + (self._origins - self.at) % size
        self.at = start + size * repeat
        raw = np.lib.stride_tricks.sliding_window_view(self._bytes, size)[np.minimum(start, self.ends)]
        raw[self._big_endian] = raw[self._big_endian, ::-1]
        values: NDArray[Any] = raw[:, 0] != 0 if dtype.kind == "b" else raw.view(dtype.newbyteorder("<"))[:, 0]
        return values

    def texts(self) -> NDArray[Any]:
        lengths = self.numbers(np.dtype(np.uint32))
        starts, self.at = self.at, self.at + lengths
        stops = np.minimum(self.at, self.ends) - 1
        seen: dict[bytes, str] = {}  # equal texts share one object
        texts = []
        for start, stop in zip(starts.tolist(), np.maximum(stops, 0).tolist(), strict=True):
            raw = self._data[start:stop]
            if raw not in seen:
                seen[raw] = raw.decode(errors="replace")
            texts.append(seen[raw])
        return np.array(texts, dtype=object)


def encode(fields: Sequence[Field], columns: Mapping[str, NDArray[Any]]) -> list[bytes]:
    """One message for each row of `columns`, which has every field."""
    at = np.zeros(len(columns[fields[0].name]), np.int64)
    pieces: list[tuple[NDArray[np.int64], NDArray[np.uint8]]] = []
    for name, dtype, _ in fields:
        values, lengths = columns[name], np.zeros(1, np.uint32)
        if dtype.hasobject:
            texts = np.array([str(text).encode() for text in values], dtype=np.bytes_)
            values = (np.char.str_len(texts) + 1).astype(np.uint32)
            dtype, lengths = values.dtype, values
        at = at + -at % dtype.itemsize
        pieces.append((at, _as_bytes(values.astype(dtype.newbyteorder("<")))))
        at = at + dtype.itemsize
        if np.any(lengths):
            pieces.append((at, _as_bytes(texts)))
            at = at + lengths
    # Pieces go down in order, so a short text's zero padding is overwritten by the fields after it.
    width = max(int(offsets.max(initial=0)) + raw.shape[1] for offsets, raw in pieces) + 1
    rows = np.zeros((len(at), width), np.uint8)
    for offsets, raw in pieces:
        np.put_along_axis(rows, offsets[:, None] + np.arange(raw.shape[1]), raw, axis=1)
    return [_LITTLE_ENDIAN + row[:size].tobytes() for row, size in zip(rows, at.tolist(), strict=True)]


def _as_bytes(values: NDArray[Any]) -> NDArray[np.uint8]:
    return values.view(np.uint8).reshape(len(values), values.itemsize)
