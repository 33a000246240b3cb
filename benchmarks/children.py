"""Helper processes that end with the benchmark, and whose DDS stays on this computer."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cbf_acc.launcher.graph import loopback_environment

HERE = Path(__file__).absolute().parent


@contextmanager
def child(*words: object) -> Iterator["subprocess.Popen[bytes]"]:
    environment = os.environ | loopback_environment() | {"OPENBLAS_NUM_THREADS": "1"}
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": "/"}
    with subprocess.Popen([sys.executable, *map(str, words)], env=environment, **quiet) as process:
        try:
            yield process
        finally:
            process.kill()
