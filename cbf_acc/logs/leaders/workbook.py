"""Excel workbooks."""

import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from cbf_acc.errors import CbfAccError, InputError, require
from cbf_acc.logs.leaders.options import MAX_FILE_BYTES, LeaderOptions
from cbf_acc.logs.leaders.rows import HEAD_ROWS, Row, build_table, find_layout
from cbf_acc.logs.leaders.table import Table, folded, listing


def read_workbook(data: bytes, options: LeaderOptions, notes: list[str]) -> Table:
    openpyxl = require("openpyxl", "Reading a workbook")
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise InputError(f"unpacked, it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
                return _read_sheet(book, options, notes)
    except CbfAccError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"it is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV") from error


def _read_sheet(book: Any, options: LeaderOptions, notes: list[str]) -> Table:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    titles = [title for title in sheets if options.sheet is None or folded(title) == folded(options.sheet)]
    if not titles:
        raise InputError(f"there is no sheet {options.sheet}; give --sheet one of {listing(sheets)}")
    heads = {title: list(itertools.islice(_rows(sheets[title]), HEAD_ROWS)) for title in titles}
    layouts = {title: layout for title in titles if (layout := find_layout(heads[title], options))}
    if not layouts:
        raise InputError(
            f"no table of numbers starts in the first {HEAD_ROWS} rows of {listing(titles)}; it needs rows "
            "with a time and a speed (a formula counts only once a spreadsheet program has saved its result)"
        )
    best = max(layout.score for layout in layouts.values())
    title, *others = (title for title, layout in layouts.items() if layout.score == best)
    if others:
        raise InputError(f"several sheets hold a drive; give --sheet one of {listing([title, *others])}")
    if len(sheets) > 1:
        notes.append(f"read sheet {title}")
    rows = itertools.islice(_rows(sheets[title]), layouts[title].first_row, None)
    width = len(layouts[title].names)
    # Beside the table a sheet may hold anything.
    within = ((line, (cells + [""] * width)[:width]) for line, cells in rows)
    return build_table(within, layouts[title], options, notes)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_text(value) for value in values]
        if "".join(cells).strip():
            yield number, cells


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)
