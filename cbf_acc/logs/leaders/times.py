"""A column of times, however written, as seconds from the first."""

import datetime
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cbf_acc.errors import InputError
from cbf_acc.logs.leaders.headers import TIME_UNITS, Unit, labelled, parse_unit, unit_in
from cbf_acc.logs.leaders.options import LeaderOptions
from cbf_acc.logs.leaders.samples import MOST_CORNERS
from cbf_acc.logs.leaders.table import Column, Floats, Table, is_empty, listing, plain

DAY, WEEK = 86400.0, 604800.0

_GPS = re.compile(r"(\d{3,4}):(\d{3,6}(?:[.,]\d*)?)")
_CLOCK = re.compile(
    r"(?:(?P<date>.*\d)[T_,\s]+)??(?:(?P<hours>\d+):)?(?P<minutes>\d\d?):(?P<seconds>\d\d(?:[.,]\d*)?)"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|GMT)?(?P<zone>[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_DATE_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d %b %Y", "%b %d %Y", "%d %b %y")
_MAX_REORDER = 1.0  # [s] a larger step back is another clock, not a late row
_LONGEST_TYPED = 600.0  # as milliseconds, too short for any drive


def read_times(table: Table, options: LeaderOptions, notes: list[str]) -> tuple[Floats, str]:
    """Seconds (NaN where a row has no time), and what they were read from."""
    column = _time_column(table, options)
    texts = [plain(cell) for cell in column.cells] if column.cells.dtype == object else []
    if sum(":" in text for text in texts) > sum(not is_empty(text) for text in texts) / 2:
        seconds, form = _from_text(texts)
        what = f"{column.name} {form}"
        _check_read(column, np.isnan(seconds) & [not is_empty(text) for text in texts], seconds, notes)
    else:
        values, unread = column.parse()
        _check_read(column, unread, values, notes)
        unit = _unit(column, values[np.isfinite(values)], options, notes)
        first = values[np.isfinite(values)][0]
        if np.nanmax(np.abs(values)) > 1e20:
            raise InputError(f"column {column.name} holds numbers too large for times; give --time-column")
        seconds, what = _unwrapped((values - first) * unit.si, WEEK, DAY), labelled(column.name, unit)
    return np.round(seconds - np.nanmin(seconds), 6), what


def _time_column(table: Table, options: LeaderOptions) -> Column:
    if options.time_column:
        return table.named(options.time_column, "--time-column")
    columns = table.with_role("time") or table.with_role("date")
    if not columns:
        raise InputError(f"no column is named as a time; give --time-column one of {listing(table.names)}")
    if len(columns) == 1:
        return columns[0]
    if len({column.meaning.vehicle for column in columns} - {None}) > 1:
        raise InputError(f"give --time-column one of {listing(column.name for column in columns)}")
    # The finest clock; of equals, the first that states its unit.
    return max(
        columns,
        key=lambda one: (len({str(cell) for cell in one.cells[:1000]}), bool(unit_in(one.name, TIME_UNITS))),
    )


def _check_read(column: Column, unread: NDArray[np.bool_], seconds: Floats, notes: list[str]) -> None:
    """A few such lines are comments, totals or a repeated header."""
    read = np.isfinite(seconds).sum()
    if unread.any():
        row = int(np.argmax(unread))
        first = f"line {column.lines[row]}: {str(column.cells[row])[:40]!r}"
        if unread.sum() > max(5, 0.05 * read) or read < 2:
            raise InputError(
                f"{first} in column {column.name} is not a time; use numbers, ISO 8601, hh:mm:ss or GPS "
                "week:seconds, or give --time-column"
            )
        notes.append(f"left out {unread.sum()} lines of text where a time belongs (the first is {first})")
    if read < 2:
        raise InputError(f"column {column.name} holds fewer than two times; give --time-column")
    if empty := len(seconds) - read - unread.sum():
        notes.append(f"left out {empty} rows without a time")


def _unit(column: Column, values: Floats, options: LeaderOptions, notes: list[str]) -> Unit:
    if options.time_unit:
        return parse_unit(options.time_unit, TIME_UNITS, "--time-unit")
    if stated := unit_in(column.name, TIME_UNITS):
        return stated
    steps = np.diff(np.unique(values))
    step, size = float(np.median(steps)) if steps.size else 1.0, float(np.median(values))
    for name in ("ms", "us", "ns"):
        if 5e8 < size * TIME_UNITS[name].si < 5e9:  # Unix or GPS time between 1985 and 2128
            return TIME_UNITS[name]
    if 1e-3 * 0.99 <= step <= 2 or (5e8 < size < 5e9 and step < 10):
        return TIME_UNITS["s"]
    if len(values) <= MOST_CORNERS and step > 2 and np.ptp(values) <= _LONGEST_TYPED:
        notes.append(f"{column.name} states no unit; taken as seconds (--time-unit says otherwise)")
        return TIME_UNITS["s"]
    raise InputError(
        f"column {column.name} states no unit, and steps of {step:.3g} are unusual for seconds; "
        "give --time-unit s, ms, us, ns, min, h or d"
    )


def _from_text(texts: list[str]) -> tuple[Floats, str]:
    weeks = [_GPS.fullmatch(text) for text in texts]
    if sum(map(bool, weeks)) > len(texts) / 2:
        return _each(weeks, lambda gps: int(gps[1]) * WEEK + _number(gps[2])), "as GPS week:seconds"
    del weeks
    seconds, dates, hours = np.full(len(texts), np.nan), [], False
    for row, text in enumerate(texts):
        match = _CLOCK.fullmatch(text) if len(text) < 64 else None
        dates.append(match["date"] if match else None)
        if match:
            seconds[row], hours = _clock_seconds(match), hours or bool(match["hours"])
    if not any(dates):
        return (_unwrapped(seconds, DAY), "as hh:mm:ss") if hours else (_unwrapped(seconds, 3600), "as mm:ss")
    if not hours:
        raise InputError(f"times such as {texts[0][:40]!r} have no seconds; export them with seconds")
    days = _day_numbers(set(filter(None, dates)))
    return seconds + DAY * np.array([days.get(date or "", np.nan) for date in dates]), "as date and time"


def _each(matches: list[re.Match[str] | None], read: Callable[[re.Match[str]], float]) -> Floats:
    return np.array([read(match) if match else np.nan for match in matches])


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _clock_seconds(match: re.Match[str]) -> float:
    hours = int(match["hours"] or 0)
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "PM")
    minutes = hours * 60 + int(match["minutes"])
    if zone := (match["zone"] or "").replace(":", ""):
        minutes -= int(zone[:3]) * 60 + int(zone[0] + (zone[3:] or "0"))
    return minutes * 60 + _number(match["seconds"])


def _day_numbers(dates: set[str]) -> dict[str, int]:
    """Only differences matter, so of 01/02 and 02/02 the reading that keeps the dates closest is right."""
    if len(dates) == 1:
        return dict.fromkeys(dates, 0)
    readings = [{date: day for date in dates if (day := _day(date, form))} for form in _DATE_FORMATS]
    best = max(
        readings, key=lambda days: (len(days), min(days.values(), default=0) - max(days.values(), default=0))
    )
    return {date: day - min(best.values()) for date, day in best.items()}


def _day(date: str, form: str) -> int | None:
    try:
        return datetime.datetime.strptime(re.sub(r"\W+", " ", date), form).toordinal()
    except ValueError:
        return None


def _unwrapped(seconds: Floats, *periods: float) -> Floats:
    """Carry a clock on past the end of its hour, day or week."""
    known = np.isfinite(seconds)
    for period in periods:
        steps = np.diff(seconds[known], prepend=seconds[known][:1])
        seconds[known] += period * np.cumsum((steps > -period) & (steps < 60 - period))
    return seconds


def timed_rows(times: Floats, lines: NDArray[np.int64], notes: list[str]) -> NDArray[np.intp]:
    """The rows that have a time, running forward but for small steps back."""
    rows = np.flatnonzero(np.isfinite(times))
    if np.mean(np.diff(times[rows]) < 0) > 0.9:
        rows = rows[::-1]
        notes.append("the rows run from newest to oldest, and were reversed")
    steps = np.diff(times[rows])
    back = np.maximum.accumulate(times[rows]) - times[rows]
    if back.max() > max(_MAX_REORDER, 2.5 * np.median(steps)):
        row = int(np.argmax(back))
        raise InputError(
            f"line {lines[rows[row]]}: the time steps back by {back[row]:g} s, as if another drive or clock "
            "began; sort or split the file, or give --time-column"
        )
    return rows
