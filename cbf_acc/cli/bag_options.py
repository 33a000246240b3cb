"""What the commands that study bags share: naming and reading them."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cbf_acc.cli.output import Progress, note
from cbf_acc.errors import InputError

if TYPE_CHECKING:
    from cbf_acc.logs.recording import Recording


def add_bag_options(parser: argparse.ArgumentParser, several: bool) -> None:
    parser.add_argument(
        "bags", nargs="+" if several else 1, metavar="BAG", help="a rosbag2 folder, or its .mcap or .db3 file"
    )
    parser.add_argument("--namespace", help="which graph to read, in a bag that holds several")


def recordings_from(args: argparse.Namespace) -> dict[str, "Recording"]:
    """The bags by the names given. What is amiss with them goes to standard error."""
    from cbf_acc.logs.recording import read_bag

    if len({Path(name).resolve() for name in args.bags}) < len(args.bags):
        raise InputError("the same bag is named twice")
    recordings = {}
    for number, path in enumerate(args.bags):
        name = printable(path)
        with Progress() as progress:
            progress(number / len(args.bags), f"reading {name}")
            recordings[name] = recording = read_bag(path, args.namespace)
        for text in recording.notes:
            note(f"{name}: {printable(text)}")
        if "command" not in recording:
            raise InputError(f"{name} has no `command` messages; record that topic too")
    return recordings


def printable(text: str) -> str:
    """Text from a file or its name, without control codes for the terminal or undecodable bytes."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
