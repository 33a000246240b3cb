"""The one rule for result files: an earlier result of the same kind is replaced, and nothing else."""

from pathlib import Path

_END = 2**16  # [bytes] a signature is this near the start or, in a PDF, the end


def is_signed(path: Path, signature: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_END)
        file.seek(max(path.stat().st_size - _END, 0))
        return signature.encode() in start + file.read()


def is_taken(path: Path, signature: str | None = None) -> bool:
    """Whether writing there would lose something. What users edit, as settings or CSV, has no signature."""
    return path.is_file() and path.stat().st_size > 0 and not (signature and is_signed(path, signature))
