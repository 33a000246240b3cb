"""Fit the truck's delay, lag, gain, bias and braking to recorded drives, and write an envelope."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from cbf_acc.cli.bag_options import add_bag_options, recordings_from
from cbf_acc.cli.options import add_json_option
from cbf_acc.cli.output import Progress, note, print_json
from cbf_acc.cli.result_files import add_force_option, prepare_settings_and_plot
from cbf_acc.errors import InputError

if TYPE_CHECKING:
    from cbf_acc.studies.identify import Envelope, Identified

UNITS = {"delay": "s", "lag": "s", "gain": "", "bias": "m/s^2", "brake_seen": "m/s^2", "delta": "m/s^2"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bag_options(parser, several=True)
    parser.add_argument("--out", type=Path, metavar="FILE.yaml", help="write the envelope, ready for --config")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the fit and its residuals")
    add_force_option(parser)
    add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    from cbf_acc.studies.identify import identify, make_envelope, plot_residuals

    prepare_settings_and_plot(args)
    recordings = recordings_from(args)
    config = next(iter(recordings.values())).config
    with Progress() as progress:
        found = identify({name: bag["command"] for name, bag in recordings.items()}, config, progress)
    if args.plot:
        plot_residuals(found, args.plot)
        note(f"wrote {args.plot}")
    try:
        envelope = make_envelope(found, config)
    except InputError as error:
        _show(found, None, [f"No envelope: {error}."], args.json)
        if args.out:
            raise InputError(f"{args.out} was not written: {error}") from error
        return 0
    if args.out:
        args.out.write_text(envelope.to_yaml(), encoding="utf-8")
        note(f"wrote {args.out}")
    _show(found, envelope, envelope.notes, args.json)
    return 0


def _show(found: "Identified", envelope: "Envelope | None", notes: list[str], as_json: bool) -> None:
    if as_json:
        print_json(found.as_dict() | {"envelope": envelope.settings if envelope else None, "notes": notes})
        return
    fit = found.fit
    print(f"From {fit.seconds:.1f} s in control; residual {fit.noise:.3f} m/s^2 RMS; +- is about 95 %.")
    for name, (value, doubt) in found.estimates().items():
        print(f"  {name:<11}{round(value, 3) + 0.0:7.3f} +- {doubt:.3f} {UNITS[name]}".rstrip())
    for name, limit, unit in (("brakes", fit.model.brake, "m/s^2"), ("power", fit.model.power, "W/kg")):
        print(
            f"  {name:<11}", f"limited at {limit:.2f} {unit}" if math.isfinite(limit) else "limit not reached"
        )
    for name, one in found.each.items():
        print(
            f"{name} alone: delay {one.model.delay:.3f} s, lag {one.model.lag:.3f} s, gain {one.model.gain:.3f}"
        )
    if envelope:
        print("Envelope:")
        for key, value in envelope.settings.items():
            if not key.startswith("sim."):
                print(f"  {key:<20}{value:g}")
    for text in notes:
        print(text)
