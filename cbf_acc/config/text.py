"""Turning the bytes of a user's file into text, in one place for every reader."""

import codecs
import re
from pathlib import Path

from cbf_acc.errors import InputError

# UTF-32's marks come first, as one of them begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Where the zero bytes fall in the first four, for text that starts in ASCII.
_ZEROS = {"0111": "utf-32-le", "1110": "utf-32-be", "0101": "utf-16-le", "1010": "utf-16-be"}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
LEGACY_ENCODING = "cp1252"


def read_limited(path: Path, max_bytes: int) -> bytes:
    """The bytes of a file or a pipe, refused unread where it is known to be too large."""
    try:
        with path.open("rb") as file:
            data = b"" if (large := path.stat().st_size > max_bytes) else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from error
    if large or len(data) > max_bytes:
        raise InputError(f"it is larger than the limit of {max_bytes / 2**20:g} MiB")
    return data


def decode_text(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, with plain newlines and no byte-order mark, and the encoding it was read in.

    What is neither marked nor Unicode is read as `LEGACY_ENCODING`. That is a guess, right for digits and
    ASCII letters in any common code page; a caller that depends on other characters must say so or refuse.
    """
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"there is no text encoding {encoding!r}; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"it is not valid {encoding} text ({error})") from None
        encoding, text = LEGACY_ENCODING, data.decode(LEGACY_ENCODING, errors="replace")
    # A cut log can end in zeros, and a DOS file in Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a").replace("\r\r\n", "\n")
    if _CONTROL.search(text, 0, 4096):
        raise InputError("it is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding or "utf-8"


def _marked_encoding(data: bytes) -> str | None:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    return marked or _ZEROS.get("".join("0" if byte else "1" for byte in data[:4]))
