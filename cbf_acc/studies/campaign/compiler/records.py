"""Dataclasses and numpy records in compiled code: each number is a row, with a word for each lane."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

WORD = 8  # [bytes]
_SCALARS: dict[object, str] = {float: "f8", int: "i8", bool: "?"}
_WORDS = {"f": "f8", "i": "i8", "b": "u8"}  # by numpy's kind; an unsigned word stands for a bool


def as_record(instance: Any) -> NDArray[np.void]:
    """A one-element record array with a dataclass's numbers, lists and nested dataclasses."""
    dtype, values = _layout(instance)
    return np.array([values], dtype)


def _layout(instance: Any) -> tuple["np.dtype[np.void]", tuple[object, ...]]:
    columns: list[tuple[str, Any]] = []
    values = []
    for field in fields(instance):
        value = getattr(instance, field.name)
        kind: Any
        if is_dataclass(value):
            kind, value = _layout(value)
        elif isinstance(value, list):
            kind = (np.array(value).dtype, np.shape(value))
        elif isinstance(value, str):
            continue
        else:
            kind = _SCALARS[field.type]
        columns.append((field.name, kind))
        values.append(value)
    return np.dtype(columns), tuple(values)


def overwrite(target: Any, source: Any) -> None:
    """Give a dataclass the values of its like. Compiled code can make no new one, but it can do this."""
    for field in fields(target):
        own, value = getattr(target, field.name), getattr(source, field.name)
        if is_dataclass(own):
            overwrite(own, value)
        elif isinstance(own, list):
            own[:] = value
        elif own is not value:  # frozen settings can be shared
            setattr(target, field.name, value)


def in_words(dtype: "np.dtype[Any]") -> "np.dtype[Any]":
    """The same record with a word for each number."""
    if dtype.subdtype:
        return np.dtype((in_words(dtype.base), dtype.shape))
    if dtype.names:
        return np.dtype([(name, in_words(dtype[name])) for name in dtype.names])
    return np.dtype(_WORDS[dtype.kind])


def spread(records: NDArray[np.void], lanes: int) -> NDArray[np.uint64]:
    """Words by group of runs, row and lane. The last record fills the lanes that are left over."""
    groups = -(-len(records) // lanes)
    words = records.astype(in_words(records.dtype)).view(np.uint64).reshape(len(records), -1)
    padded = words[np.minimum(np.arange(groups * lanes), len(records) - 1)]
    return aligned_copy(padded.reshape(groups, lanes, -1).transpose(0, 2, 1))


def collect(words: NDArray[np.uint64], records: NDArray[np.void]) -> None:
    """The inverse of `spread`."""
    records[:] = words.transpose(0, 2, 1).ravel().view(in_words(records.dtype))[: len(records)]


def aligned_copy(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Vector instructions need each row to start at a multiple of its size."""
    lanes = words.shape[-1]
    room = np.empty(words.size + lanes, np.uint64)
    copy = room[-(room.ctypes.data // WORD) % lanes :][: words.size].reshape(words.shape)
    copy[...] = words
    return copy
