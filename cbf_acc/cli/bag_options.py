"""What the commands that study bags share: reading them, and writing results beside them."""

import argparse
from collections.abc import Sequence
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


def add_force_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace output files that exist")


def prepare_outputs(paths: Sequence[Path | None], force: bool, plot: Path | None = None) -> None:
    """Refuse before the long work, not after it."""
    from cbf_acc.studies.run_plot import check_plot_path

    if plot:
        check_plot_path(str(plot))
    wanted = [path for path in (*paths, plot) if path]
    if len({path.resolve() for path in wanted}) < len(wanted):
        raise InputError("two of the outputs have the same name")
    for path in wanted:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file")
        if path.exists() and not force:
            raise InputError(f"{path} exists; choose another name, or add --force to replace it")
        path.parent.mkdir(parents=True, exist_ok=True)


def printable(text: str) -> str:
    """Text from a file or its name, without control codes for the terminal or undecodable bytes."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
