"""Reading a rosbag2 SQLite file of any schema version, without ever writing to it."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from cbf_acc.logs.rosbag.channel import Channel, Message, Wanted

MAGIC = b"SQLite format 3\0"


def scan_sqlite(path: Path, wanted: Wanted, notes: list[str]) -> Iterator[Message]:
    journals = [file for end in ("-wal", "-journal") if (file := Path(f"{path}{end}")).is_file()]
    with tempfile.TemporaryDirectory() as scratch:
        uri = f"{path.resolve().as_uri()}?immutable=1"
        if journals:  # replaying one changes the database, so work on a copy
            for file in (path, *journals):
                shutil.copyfile(file, Path(scratch, file.name))
            uri = Path(scratch, path.name).as_uri()
        try:
            with closing(sqlite3.connect(uri, uri=True)) as database:
                yield from _messages(database, wanted)
        except (sqlite3.DatabaseError, LookupError, UnicodeDecodeError) as error:
            notes.append(f"{path.name} was cut short or damaged ({error}); it was read up to that place")


def _messages(database: sqlite3.Connection, wanted: Wanted) -> Iterator[Message]:
    # Without this, SQLite refuses outright a file that is shorter than its header says.
    database.execute("PRAGMA writable_schema = ON")
    definitions = {}
    if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions WHERE encoding = ?"
        definitions = dict(database.execute(query, ("ros2msg",)))
    channels = {}
    cursor = database.execute("SELECT * FROM topics")
    for values in cursor.fetchall():
        row = {column[0]: value for column, value in zip(cursor.description, values, strict=True)}
        extras = (row.get(key, "") for key in ("offered_qos_profiles", "type_description_hash"))
        channel = Channel(row["name"], row["type"], definitions.get(row["type"], ""), *extras)
        if row["serialization_format"] == "cdr" and wanted(channel):
            channels[row["id"]] = channel
    marks = ", ".join("?" * len(channels))
    query = f"SELECT topic_id, timestamp, data FROM messages WHERE +topic_id IN ({marks}) ORDER BY id"
    for number, time, data in database.execute(query, list(channels)):
        if isinstance(time, int) and isinstance(data, bytes):
            yield channels[number], time, data
