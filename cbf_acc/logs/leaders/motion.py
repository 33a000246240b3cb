"""Which columns describe the leader and in what unit, going by the file's own evidence."""

from dataclasses import dataclass

import numpy as np

from cbf_acc.errors import InputError
from cbf_acc.logs.leaders.evidence import Track, is_ahead, measured_unit, tracks_of
from cbf_acc.logs.leaders.headers import (
    LENGTH_UNITS,
    SPEED_UNITS,
    UNITS_OF,
    Unit,
    labelled,
    parse_unit,
    unit_in,
)
from cbf_acc.logs.leaders.options import LeaderOptions
from cbf_acc.logs.leaders.table import Column, Floats, Table, folded, listing

_POSITION_ROLES = ("path", "x", "latitude")
_DOUBTFUL_SPEED = 50.0  # [m/s] above this, a unit resting on other unitless columns is not believed


@dataclass(frozen=True)
class Motion:
    column: Column
    is_speed: bool  # or else a position

    def others(self, table: Table) -> list[Column]:
        return [one for one in table.with_role(self.column.meaning.role) if one.number != self.column.number]


def one_vehicle(table: Table, options: LeaderOptions, notes: list[str]) -> Table:
    """Where a column of ids tells vehicles apart, the rows of the chosen one."""
    for column in table.with_role("id"):
        labels = np.array([str(cell).strip().removesuffix(".0") for cell in column.cells], object)
        ids = [label for label in dict.fromkeys(labels) if label not in ("", "nan", column.name)]
        if not ids or len(ids) > len(labels) / 2 or _is_radar_track(column, table):
            continue
        chosen = [label for label in ids if options.vehicle is None or folded(label) == folded(options.vehicle)]
        if len(chosen) != 1:
            raise InputError(
                f"column {column.name} names {len(ids)} vehicles; give --vehicle one of {listing(ids)}"
            )
        if len(ids) > 1:
            notes.append(f"read the rows whose {column.name} is {chosen[0]}")
            table = table.take(labels == chosen[0])
        return Table(table.columns, table.names, vehicle=chosen[0])
    return table


def _is_radar_track(column: Column, table: Table) -> bool:
    """Beside a gap, the id of a track or an object names what the vehicle saw, not the vehicle."""
    return folded(column.name).startswith(("track", "object")) and bool(table.with_role("gap"))


def choose_motion(table: Table, times: Floats, options: LeaderOptions, notes: list[str]) -> Motion:
    if options.speed_column:
        column = table.named(options.speed_column, "--speed-column")
        as_length = options.unit is not None and unit_in(f"({options.unit})", LENGTH_UNITS)
        as_speed = options.unit is not None and not as_length
        return Motion(column, as_speed or not (as_length or column.meaning.role in _POSITION_ROLES))
    role = next((role for role in ("speed", *_POSITION_ROLES) if table.with_role(role)), None)
    if role is None:
        raise InputError(f"no column is named as a speed; give --speed-column one of {listing(table.names)}")
    columns = table.with_role(role)
    if options.vehicle is not None and table.vehicle is None:
        numbered = {str(one.meaning.vehicle) for one in columns if one.meaning.vehicle is not None}
        columns = [one for one in columns if str(one.meaning.vehicle) == options.vehicle]
        if not columns:
            choices = f"only {listing(sorted(numbered, key=int))}" if numbered else "so leave --vehicle out"
            raise InputError(f"there is no vehicle {options.vehicle}, {choices}")
    if len(columns) > 1:
        column, reason = _leader_among(columns, table, times)
        notes.append(f"took {column.name} as the leader's, {reason} (--speed-column picks another)")
        return Motion(column, role == "speed")
    return Motion(columns[0], role == "speed")


def _leader_among(columns: list[Column], table: Table, times: Floats) -> tuple[Column, str]:
    named = [column for column in columns if column.meaning.leads]
    if len(named) == 1:
        return named[0], "going by its name"
    numbers = [column.meaning.vehicle or 0 for column in columns]
    platoon = len(set(numbers)) == len(columns) > 2 and None not in {one.meaning.vehicle for one in columns}
    if columns[0].meaning.role == "speed" and (platoon or len(columns) == 2):
        first, second = (columns[index] for index in np.argsort(numbers, kind="stable")[:2])
        gaps = table.with_role("gap")[:1]
        if gaps and is_ahead(first, second, gaps[0], times):
            return first, f"as the gap {gaps[0].name} grows when it is faster than {second.name}"
        behind = bool(gaps) and is_ahead(second, first, gaps[0], times)
        if behind and not platoon:
            return second, f"as the gap {gaps[0].name} grows when it is faster than {first.name}"
        if platoon and not behind:
            return first, f"as the first of {len(columns)} numbered vehicles"
        if _same_quantity(first, second):
            return first, f"as {second.name} is the same in another unit"
    names = listing(column.name for column in columns)
    raise InputError(f"several columns could be the leader's; give --speed-column one of {names}")


def _same_quantity(first: Column, second: Column) -> bool:
    units = [unit_in(column.name, SPEED_UNITS) for column in (first, second)]
    if not units[0] or not units[1] or units[0] == units[1]:
        return False
    return np.allclose(
        first.parse()[0] * units[0].si, second.parse()[0] * units[1].si, atol=0.3, equal_nan=True
    )


def speed_unit(column: Column, table: Table, times: Floats, options: LeaderOptions, notes: list[str]) -> Unit:
    measured = measured_unit(column, table, times)
    given = parse_unit(options.unit, SPEED_UNITS, "--unit") if options.unit else None
    stated = unit_in(column.name, SPEED_UNITS)
    if given:
        if other := next(
            (unit for unit in (stated, measured and measured.unit) if unit and unit != given), None
        ):
            notes.append(f"warning: --unit says {given.name}, but the file points to {other.name}")
        return given
    if stated and measured and measured.certain and measured.unit != stated:
        raise InputError(
            f"column {column.name} claims {stated.name}, but {measured.witness} shows {measured.unit.name}; "
            "settle it with --unit"
        )
    if stated or not np.any(np.abs(column.values) > 0):
        return stated or SPEED_UNITS["mps"]  # rest is rest in any unit
    peak = np.nanmax(column.values)
    if measured and (measured.certain or peak * measured.unit.si <= _DOUBTFUL_SPEED):
        notes.append(f"{column.name} states no unit; {measured.witness} shows that it is {measured.unit.name}")
        return measured.unit
    raise InputError(
        f"column {column.name} (up to {peak:.4g}) states no unit, and nothing else in the file shows it; "
        "give --unit m/s, km/h, mph, ft/s or kn"
    )


def position_track(column: Column, table: Table, options: LeaderOptions) -> Track:
    """The position that `column` is, or is a part of, in metres."""
    track = next((track for track in tracks_of(column, table) if track.first is column), None)
    if track is None and column.meaning.role == "latitude":
        raise InputError(f"column {column.name} needs a longitude beside it, both in degrees")
    track = track or Track(column, column.name, column.values[:, None], None)
    if column.meaning.role == "latitude":
        return track
    unit = parse_unit(options.unit, UNITS_OF["path"], "--unit") if options.unit else track.unit
    if unit is None:
        raise InputError(
            f"there is no speed, and the position {track.name} states no unit; give --unit m, km or ft"
        )
    return Track(column, labelled(track.name, unit), track.places * unit.si, LENGTH_UNITS["m"])
