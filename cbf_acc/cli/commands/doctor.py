"""Check settings, bus, ECUs, radio and clock before a drive. It only listens."""

import argparse
from dataclasses import asdict

from cbf_acc.cli.options import add_config_options, add_json_option, config_from, positive_number
from cbf_acc.cli.output import Progress, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_options(parser)
    parser.add_argument(
        "--duration",
        type=positive_number,
        default=6.0,
        metavar="S",
        help="how long to listen (default 6: the engine gives its reference torque every 5 s)",
    )
    add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    from cbf_acc.nodes.doctor import FAIL, examine

    config = config_from(args)
    with Progress() as progress:
        findings = examine(config, args.duration, progress)
    ready = all(finding.verdict != FAIL for finding in findings)
    if args.json:
        print_json({"ready": ready, "findings": [asdict(finding) for finding in findings]})
    else:
        for finding in findings:
            print(f"{finding.verdict:8}{finding.subject:9}{finding.text}")
        print("No check failed." if ready else "Not ready to drive.")
    return int(not ready)
