"""Check a configuration and print every setting, with its meaning and range."""

import argparse

from cbf_acc.cli.options import add_config_options, add_json_option, config_from
from cbf_acc.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_options(parser)
    add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    config = config_from(args)
    if args.json:
        print_json(config.as_dict())
    else:
        print(config.to_yaml(), end="")
    return 0
