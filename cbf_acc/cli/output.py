"""Results go to standard output; progress and notes to standard error."""

import json
import math
import sys
import time
from collections.abc import Mapping


def print_json(result: Mapping[str, object]) -> None:
    """Strict JSON: what is not a finite number becomes null."""
    print(json.dumps(_finite(result)))


def _finite(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def note(text: str) -> None:
    print(text, file=sys.stderr)


class Progress:
    """A callable `(fraction done, text)`: one live line on a terminal, a line now and then in a log."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._interval = 0.1 if self._live else 2.0
        self._shown = -math.inf

    def __call__(self, fraction: float, text: str) -> None:
        if time.monotonic() - self._shown >= self._interval:
            self._shown = time.monotonic()
            line = f"{fraction:4.0%}  {text}" if math.isfinite(fraction) else text
            print(f"{line}\x1b[K" if self._live else line, end="\r" if self._live else "\n", file=sys.stderr)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
