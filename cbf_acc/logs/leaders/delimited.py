"""CSV, TSV and their kin."""

import csv
import itertools
import re
from collections.abc import Iterator

from cbf_acc.config.text import LEGACY_ENCODING, decode_text
from cbf_acc.errors import InputError
from cbf_acc.logs.leaders.options import MAX_ROWS, LeaderOptions
from cbf_acc.logs.leaders.rows import HEAD_ROWS, Layout, Row, build_table, find_layout
from cbf_acc.logs.leaders.table import Table

# In order of preference: a comma beside any other separator is more likely a decimal comma.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SPACES = re.compile(r"\s+(?![\s(\[])")  # `speed (m/s)` is one name
_MAX_LINE = 2**16


def read_delimited(data: bytes, options: LeaderOptions, notes: list[str]) -> Table:
    if data.count(b"\n") > MAX_ROWS + HEAD_ROWS:
        raise InputError(f"it has more than the limit of {MAX_ROWS} rows")
    text, encoding = decode_text(data, options.encoding)
    if encoding == LEGACY_ENCODING and not options.encoding:
        notes.append(f"not Unicode; read as {encoding}, which changes no number (--encoding names another)")
    if not text or text.isspace():
        raise InputError("it is empty")
    # One stray quote would otherwise swallow the rest of the file.
    quoted = text.count('"') % 2 == 0
    lines = text.split("\n")
    del text
    if max(map(len, lines)) > _MAX_LINE:
        raise InputError(f"it is not a table: a line is longer than the limit of {_MAX_LINE} characters")
    separator, layout = _best_layout(lines, quoted, options)
    rows = itertools.islice(_rows(lines, separator, quoted), layout.first_row, None)
    return build_table(rows, layout, options, notes)


def _best_layout(lines: list[str], quoted: bool, options: LeaderOptions) -> tuple[str, Layout]:
    found = {}
    for separator in _SEPARATORS:
        head = list(itertools.islice(_rows(lines, separator, quoted), HEAD_ROWS))
        if layout := find_layout(head, options):
            found[separator] = layout
    if not found:
        first = next(line for line in lines if line.strip())
        raise InputError(
            f"no table of numbers starts in its first {HEAD_ROWS} lines (the first is {first[:60]!r}); "
            "it needs rows with a time and a speed, under names such as time_s,speed_mps"
        )
    return max(found.items(), key=lambda item: item[1].score)


def _rows(lines: list[str], separator: str, quoted: bool) -> Iterator[Row]:
    """The rows that are not blank."""
    if separator == " ":
        for number, line in enumerate(lines, 1):
            if bare := re.sub(r"^\s*([#%])\s+", r"\1", line).strip():
                yield number, _SPACES.split(bare)
        return
    reader = csv.reader(lines, delimiter=separator, quotechar='"' if quoted else None, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
