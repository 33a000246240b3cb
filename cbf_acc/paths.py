"""Where the shipped `config/`, `launch/` and `msg/` folders are."""

from functools import cache
from pathlib import Path

from cbf_acc.errors import SetupError


@cache
def share_dir() -> Path:
    """The checkout, or `share/cbf_acc` under the prefix that pip or colcon installed to."""
    package = Path(__file__).absolute().parent
    checkout = package.resolve().parent
    for folder in (checkout, *(prefix / "share" / "cbf_acc" for prefix in package.parents)):
        if (folder / "package.xml").is_file() and (folder / "msg" / "SafeCommand.msg").is_file():
            return folder
    raise SetupError(f"share/cbf_acc was not found above {package}; install cbf_acc again")
