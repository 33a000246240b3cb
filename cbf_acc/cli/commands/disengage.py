"""Take the truck back from a running graph, and clear a latched fault. The brakes are released."""

import argparse

from cbf_acc.cli.operator import add_namespace_option as add_arguments
from cbf_acc.cli.operator import ask_bridge

__all__ = ["add_arguments", "run"]


def run(args: argparse.Namespace) -> int:
    return ask_bridge(args, "disengage")
