"""A message's bytes, as ROS serializes them (CDR), to and from plain objects.

The classes that ROS generates run several Python calls for each field, which costs more than a control step.
The layout is read from those classes, so the files in msg/ remain its one definition.
"""

import struct
from collections import namedtuple
from functools import cache
from operator import attrgetter
from typing import Any

from cbf_acc.errors import InputError

_CODES = {"double": "d", "boolean": "?", "uint32": "I", "uint64": "Q", "string": "s"}
_HEADER = "iIs"  # seconds, nanoseconds and frame
_LITTLE_ENDIAN = b"\0\1\0\0"
_BYTE_ORDERS = {b"\0\0": ">", _LITTLE_ENDIAN[:2]: "<"}


class Packing:
    """For a type with a header, and then numbers, strings, or messages that hold only those."""

    def __init__(self, kind: Any) -> None:
        self._name, codes = kind.__name__, _HEADER
        _, *fields = kind.get_fields_and_field_types().items()
        self._view = _view(self._name, [name for name, _ in fields])
        self._fields: list[tuple[str, attrgetter[Any] | None]] = []
        self._parts: list[tuple[slice, Any]] = []  # the inner messages, the last one first
        for name, field_type in fields:
            if field_type in _CODES:
                self._fields.append((name, None))
                codes += _CODES[field_type]
                continue
            inner = getattr(kind(), name).get_fields_and_field_types()
            self._fields.append((name, attrgetter(*inner)))
            self._parts.insert(0, (slice(len(codes), len(codes) + len(inner)), _view(name, list(inner))))
            codes += "".join(_CODES[inner_type] for inner_type in inner.values())
        # A string's length moves all that follows, so each run of numbers is aligned apart.
        *self._runs, self._last_run = codes.split("s")

    def pack(self, stamp_ns: int, source: object, **others: object) -> bytes:
        """Each field comes from `others`, or else from the attribute of `source` that has its name."""
        values: list[Any] = [*divmod(stamp_ns, 10**9), ""]
        for name, take_apart in self._fields:
            value = others[name] if name in others else getattr(source, name)
            values += take_apart(value) if take_apart else (value,)
        data, start = _LITTLE_ENDIAN, 0
        for run in self._runs:
            end = start + len(run)
            text = values[end].encode(errors="replace") + b"\0"
            data += _aligned("<", run + "I", len(data) % 8).pack(*values[start:end], len(text)) + text
            start = end + 1
        return data + _aligned("<", self._last_run, len(data) % 8).pack(*values[start:])

    def unpack(self, data: bytes) -> Any:
        """A named tuple of the fields after the header."""
        values: list[Any] = []
        try:
            order, place = _BYTE_ORDERS[data[:2]], len(_LITTLE_ENDIAN)
            for run in self._runs:
                numbers = _aligned(order, run + "I", place % 8)
                values += numbers.unpack_from(data, place)
                start = place + numbers.size
                place = start + values[-1]
                values[-1] = data[start : place - 1].decode(errors="replace")
            values += _aligned(order, self._last_run, place % 8).unpack_from(data, place)
        except (KeyError, struct.error):
            raise InputError(f"its {len(data)} bytes are no {self._name} of this version") from None
        for span, view in self._parts:
            values[span] = [view._make(values[span])]
        return self._view._make(values[len(_HEADER) :])


def _view(name: str, fields: list[str]) -> Any:
    return namedtuple(name, fields)


@cache
def _aligned(order: str, codes: str, place: int) -> struct.Struct:
    """Each number starts at a multiple of its size, counted from the end of the first four bytes."""
    layout, offset = order, place - len(_LITTLE_ENDIAN)
    for code in codes:
        size = struct.calcsize(order + code)
        padding = -offset % size
        layout, offset = layout + "x" * padding + code, offset + padding + size
    return struct.Struct(layout)
