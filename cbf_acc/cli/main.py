"""The `cbf-acc` command."""

import argparse
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence

from cbf_acc import __version__
from cbf_acc.cli import commands
from cbf_acc.errors import CbfAccError

BAD_INPUT, INTERRUPTED, READER_LEFT = 2, 130, 141


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cbf-acc",
        description="Keep a connected truck a safe distance behind the vehicle ahead.",
        epilog="Exit status: 0 done, 1 a contact or a failed check, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"cbf-acc {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        about = module.__doc__ or ""
        subparser = subparsers.add_parser(found.name, help=about.partition("\n")[0], description=about)
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # Keep the interpreter's last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return READER_LEFT
    except (CbfAccError, OSError) as error:
        print(f"cbf-acc {args.command}: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print(f"cbf-acc {args.command}: interrupted", file=sys.stderr)
        return INTERRUPTED
    return status
