"""Copy what can be read of a cut or damaged bag into a new one that any tool opens.

The original is only read.
"""

import argparse
import math

from cbf_acc.cli.options import add_json_option
from cbf_acc.cli.output import Progress, note, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", metavar="BAG", help="a bag's folder, or one .mcap or .db3 file")
    parser.add_argument("--out", metavar="DIR", help="new folder for the copy (default: BAG_repaired)")
    add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    from cbf_acc.logs.bag_repair import repair_bag

    with Progress() as progress:
        repair = repair_bag(args.bag, args.out, lambda count: progress(math.nan, f"{count} messages copied"))
    for text in repair.notes or ["nothing was found wrong with the bag's files"]:
        note(text)
    if args.json:
        print_json({"bag": str(repair.path), "messages": repair.messages, "notes": repair.notes})
    else:
        print(f"{repair.messages} messages written to {repair.path}")
    return 0
