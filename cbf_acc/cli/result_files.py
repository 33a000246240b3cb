"""Checking the files that a command will write: before the long work, not after it."""

import argparse
from pathlib import Path

from cbf_acc.cli.output import note
from cbf_acc.errors import InputError
from cbf_acc.studies.outputs import is_taken


def add_force_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force", action="store_true", help="replace any file, not only an earlier page or plot"
    )


def prepare_outputs(force: bool, *outputs: tuple[Path | None, str | None]) -> None:
    """Each output is a path, if it was asked for, and the signature of an earlier one that may go."""
    wanted = [(path, signature) for path, signature in outputs if path]
    if len({path.resolve() for path, _ in wanted}) < len(wanted):
        raise InputError("two of the outputs have the same name")
    for path, signature in wanted:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file")
        if not force and is_taken(path, signature):
            raise InputError(f"{path} exists; choose another name, or add --force to replace it")
    for path, _ in wanted:
        if is_taken(path):
            note(f"{path} will be replaced")
        path.parent.mkdir(parents=True, exist_ok=True)


def prepare_settings_and_plot(args: argparse.Namespace) -> None:
    from cbf_acc.studies import figures

    if args.plot:
        figures.check_format(args.plot)
    prepare_outputs(args.force, (args.out, None), (args.plot, figures.SIGNATURE))
