"""Turns the bytes of a small text file into text, however an editor saved it."""

import codecs
from pathlib import Path

from tvws_shared.errors import TvwsError


def read_text(path: Path, max_bytes: int) -> str:
    """Read UTF-8, UTF-16 or, failing those, Windows-1252, with any line ending."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise TvwsError(f"cannot read {path}: {error.strerror}") from error
    if len(raw) > max_bytes:
        raise TvwsError(f"{path} is larger than the limit of {max_bytes} bytes")
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
