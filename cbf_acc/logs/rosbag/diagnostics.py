"""`/diagnostics` as columns, one row for each status of each message."""

from collections.abc import Sequence

import numpy as np

from cbf_acc.errors import require
from cbf_acc.logs.rosbag.cdr import Columns
from cbf_acc.logs.rosbag.definitions import typestore
from cbf_acc.logs.rosbag.source import LOG_TIME, Stream
from cbf_acc.logs.topics import TOPICS

DIAGNOSTICS = "/diagnostics"
STATUS_FIELDS = {"level": np.uint8, "name": object, "message": object, "hardware_id": object, "values": object}


def decode_diagnostics(streams: Sequence[Stream], notes: list[str]) -> Columns:
    serde = require("rosbags.serde", "Reading a bag")
    rows, damaged = [], 0
    for stream in streams:
        for time, payload in zip(stream.log_times().tolist(), stream.payloads, strict=True):
            try:
                message = typestore().deserialize_cdr(payload, TOPICS[DIAGNOSTICS])
            except (serde.SerdeError, AssertionError, IndexError, ValueError):
                damaged += 1
                continue
            for status in message.status:
                values = {pair.key: pair.value for pair in status.values}
                rows.append((time, status.level % 256, status.name, status.message, status.hardware_id, values))
    if damaged:
        notes.append(f"{damaged} damaged messages on {DIAGNOSTICS} were skipped")
    if len(streams) > 1:
        rows.sort(key=lambda row: row[0])
    kinds = {LOG_TIME: np.int64, **STATUS_FIELDS}
    return {name: np.array([row[i] for row in rows], kind) for i, (name, kind) in enumerate(kinds.items())}


def encode_diagnostics(columns: Columns) -> list[bytes]:
    """One message a row."""
    store = typestore()
    array, status, pair = (
        store.types[f"diagnostic_msgs/msg/{name}"]
        for name in ("DiagnosticArray", "DiagnosticStatus", "KeyValue")
    )
    header, stamp = store.types["std_msgs/msg/Header"], store.types["builtin_interfaces/msg/Time"]
    payloads = []
    for row, time in enumerate(columns[LOG_TIME].tolist()):
        level, *texts, values = (columns[name][row] if name in columns else None for name in STATUS_FIELDS)
        pairs = [pair(str(key), str(value)) for key, value in (values or {}).items()]
        statuses = [status(int(level or 0), *(str(text or "") for text in texts), pairs)]
        message = array(header(stamp(*divmod(time, 10**9)), ""), statuses)
        payloads.append(bytes(store.serialize_cdr(message, TOPICS[DIAGNOSTICS])))
    return payloads
