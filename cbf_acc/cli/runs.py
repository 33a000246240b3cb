"""What `simulate` and `launch` share: the options of a run, and its verdict."""

import argparse
import math
from typing import TYPE_CHECKING

from cbf_acc.cli.leader_options import add_leader_options, leader_from
from cbf_acc.cli.options import add_config_options, add_json_option, config_from, positive_number
from cbf_acc.cli.output import print_json
from cbf_acc.config import Config
from cbf_acc.sim.summary import Summary

if TYPE_CHECKING:
    from cbf_acc.sim.scenario import Scenario


def add_run_options(parser: argparse.ArgumentParser) -> None:
    add_config_options(parser)
    parser.add_argument("--duration", type=positive_number, metavar="S", help="default: the profile's length")
    parser.add_argument("--bag", metavar="DIR", help="record a rosbag2 into this new folder")
    parser.add_argument("--plot", metavar="FILE", help="draw the run as .png, .svg or .pdf")
    add_json_option(parser)
    add_leader_options(parser)


def scenario_from(args: argparse.Namespace) -> tuple[Config, "Scenario"]:
    from cbf_acc.sim.scenario import follow

    config = config_from(args)
    return config, follow(config, leader_from(args), args.duration)


def print_verdict(args: argparse.Namespace, summary: Summary, failures: list[str]) -> int:
    """Returns the exit status."""
    if args.json:
        print_json(summary.as_dict() | {"failures": failures})
    elif math.isinf(summary.gap_min):
        print("Nothing to judge: the truck never had a leader.")
    else:
        steps = sum(summary.decided_by.values())
        shares = sorted(summary.decided_by.items(), key=lambda item: -item[1])
        print(
            f"CONTACT after {summary.duration_s:.1f} s"
            if summary.contact
            else f"No contact in {summary.duration_s:.1f} s"
        )
        print(f"  smallest gap {summary.gap_min:.2f} m, smallest h {summary.h_min:.2f} m")
        if steps:
            print(f"  lowest command {summary.accel_min:.2f} m/s^2")
            print(f"  decided by {', '.join(f'{reason} {count / steps:.0%}' for reason, count in shares)}")
    if not args.json:
        for label, lines in (("warning", summary.warnings), ("FAILED", failures)):
            for line in lines:
                print(f"  {label}: {line}")
        for label, path in (("bag", args.bag), ("plot", args.plot)):
            if path:
                print(f"  {label}: {path}")
    return int(summary.contact or bool(failures))
