"""A table that reads well in a terminal and pastes into Markdown."""

from collections.abc import Mapping, Sequence


def print_table(rows: Sequence[Mapping[str, str]]) -> None:
    """The first row's keys are the heading."""
    widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
    rule = {name: "-" * width for name, width in widths.items()}
    for row in ({name: name for name in widths}, rule, *rows):
        print("|", " | ".join(row[name].ljust(width) for name, width in widths.items()), "|")
