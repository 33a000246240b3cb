"""Counts on the command line."""

import argparse
from collections.abc import Callable


def whole_number(lowest: int) -> Callable[[str], int]:
    """An argparse type that takes 1e6 as well."""

    def parse(text: str) -> int:
        try:
            number = int(text) if text.isdecimal() else float(text)
        except ValueError:
            number = -1
        if not (number >= lowest and number % 1 == 0):
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of {lowest} or more")
        return int(number)

    return parse
