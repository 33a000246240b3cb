"""Run a bag's recorded inputs through today's controller, and show where the commands differ.

--config and --set apply on top of the bag's own settings. The exit status is 1 if commands differ.
"""

import argparse
from typing import TYPE_CHECKING

from cbf_acc.cli.bag_options import add_bag_options, printable, recordings_from
from cbf_acc.cli.options import add_config_options, add_json_option, positive_number
from cbf_acc.cli.output import Progress, print_json
from cbf_acc.cli.table import print_table
from cbf_acc.config import Config, parse_assignments
from cbf_acc.config.files import find_config, read_settings
from cbf_acc.errors import ConfigError

if TYPE_CHECKING:
    from cbf_acc.studies.check import Checked, Difference

MOST_SHOWN = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_bag_options(parser, several=False)
    add_config_options(parser)
    parser.add_argument(
        "--tolerance",
        type=positive_number,
        metavar="M/S^2",
        help="ignore differences up to this (default 1e-6)",
    )
    add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    from cbf_acc.studies.check import TOLERANCE, check

    (recording,) = recordings_from(args).values()
    config = _on_top_of(recording.config, args)
    with Progress() as progress:
        result = check(recording, config, args.tolerance or TOLERANCE, progress)
    if args.json:
        print_json(result.as_dict())
    else:
        _print(result)
    return 1 if result.differing else 0


def _on_top_of(config: Config, args: argparse.Namespace) -> Config:
    written: dict[str, object] = {}
    files = [find_config(name) for name in args.config]
    for file in files:
        written |= read_settings(file)
    try:
        return config.updated(written | parse_assignments(args.set))
    except ConfigError as error:
        raise ConfigError(f"{', '.join([*map(str, files), *args.set])}: {error}") from None


def _print(result: "Checked") -> None:
    if result.differing:
        print(f"{result.differing} of {result.steps} commands differ, by up to {result.largest:.3g} m/s^2.")
    elif result.unverifiable:
        print(f"{result.steps - result.unverifiable} of {result.steps} commands are reproduced.")
    else:
        print(f"All {result.steps} commands are reproduced.")
    for key, (recorded, now) in result.changed_settings.items():
        print(printable(f"  {key}: {recorded} -> {now}"))
    if result.differences:
        print_table([_row(one) for one in result.differences[:MOST_SHOWN]])
    if len(result.differences) > MOST_SHOWN:
        print(f"  and {len(result.differences) - MOST_SHOWN} more episodes; --json lists them all")
    for text in result.notes:
        print(text)


def _row(one: "Difference") -> dict[str, str]:
    return {
        "from, s": f"{one.start:.2f}",
        "to, s": f"{one.end:.2f}",
        "worst at, s": f"{one.time:.2f}",
        "recorded, m/s^2": printable(f"{one.recorded:.3f} {one.recorded_reason}"),
        "now, m/s^2": f"{one.now:.3f} {one.now_reason}",
    }
