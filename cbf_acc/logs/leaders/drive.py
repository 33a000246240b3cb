"""From a table of a drive to the leader's profile."""

import numpy as np

from cbf_acc.errors import InputError
from cbf_acc.logs.leaders import samples as clean
from cbf_acc.logs.leaders.grid import on_grid
from cbf_acc.logs.leaders.headers import labelled
from cbf_acc.logs.leaders.motion import Motion, choose_motion, one_vehicle, position_track, speed_unit
from cbf_acc.logs.leaders.options import LeaderOptions
from cbf_acc.logs.leaders.samples import Samples
from cbf_acc.logs.leaders.table import Floats, Table, listing
from cbf_acc.logs.leaders.times import read_times, timed_rows
from cbf_acc.logs.profile import LeaderProfile

_HARDEST_BRAKING = 12.0  # [m/s^2] more than tyres give


def drive_profile(table: Table, name: str, options: LeaderOptions, notes: list[str]) -> LeaderProfile:
    table = one_vehicle(table, options, notes)
    times, clock = read_times(table, options, notes)
    rows = timed_rows(times, table.columns[0].lines, notes)
    order = np.argsort(times[rows], kind="stable")
    table, times = table.take(rows[order]), times[rows[order]]
    start, end = clean.window(times[-1], options, notes)
    motion = choose_motion(table, times, options, notes)
    filled = clean.cut(Samples(times, motion.column.values[:, None]), start, end)
    clean.check_filled(filled, motion.column.name, _other_columns(motion, table), options)
    values, what = _in_si(motion, table, times, options, notes)
    samples = _usable(Samples(times, clean.in_order_taken(values, order, notes)), motion, start, end, notes)
    clean.check_holes(samples, motion.is_speed, options, notes)
    step, speeds = on_grid(samples, motion.is_speed, start, end, notes)
    accels = np.diff(speeds) / step
    if np.abs(accels).max() > _HARDEST_BRAKING:
        worst = int(np.argmax(np.abs(accels)))
        notes.append(
            f"warning: the speed changes at {accels[worst]:.3g} m/s^2 at {worst * step:g} s of the profile, "
            "which no vehicle can; left as recorded"
        )
    summary = (
        f"read {what} against {clock}: {len(accels) * step:g} s, {speeds.min():.4g} to {speeds.max():.4g} m/s"
    )
    return LeaderProfile(name, step, speeds, (summary, *notes))


def _other_columns(motion: Motion, table: Table) -> str:
    filled = [one.name for one in motion.others(table) if np.isfinite(one.parse()[0]).mean() >= 0.5]
    return f"give --speed-column {f'one of {listing(filled)}' if filled else 'another column'}"


def _in_si(
    motion: Motion, table: Table, times: Floats, options: LeaderOptions, notes: list[str]
) -> tuple[Floats, str]:
    if not motion.is_speed:
        track = position_track(motion.column, table, options)
        return track.places, f"the speed from the position {track.name}"
    unit = speed_unit(motion.column, table, times, options, notes)
    return motion.column.values[:, None] * unit.si, labelled(motion.column.name, unit)


def _usable(samples: Samples, motion: Motion, start: float, end: float, notes: list[str]) -> Samples:
    within = clean.cut(samples, start, end)
    if empty := np.count_nonzero(~within.known):
        notes.append(f"left out {empty} rows in which {motion.column.name} is empty")
    if motion.is_speed:
        within = clean.without_impossible_speeds(within, motion.column.name, notes)
    usable = within[within.known]
    if len(np.unique(usable.times)) < 2:
        raise InputError(f"fewer than two rows of {motion.column.name} can be used; check --start and --end")
    usable = clean.without_repeats(usable, notes)
    if usable.times[0] > within.times[0] or usable.times[-1] < within.times[-1]:
        notes.append(
            f"the profile covers only {usable.times[0]:g} to {usable.times[-1]:g} s, where there is data"
        )
    return clean.without_spikes(usable, notes) if motion.is_speed else usable
