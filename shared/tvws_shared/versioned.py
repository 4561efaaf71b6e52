"""Stored JSON that states the version of its format."""

from typing import TypeVar

import msgspec

from tvws_shared.errors import TvwsError

T = TypeVar("T")


class _Stated(msgspec.Struct):
    version: int


def decode_versioned(
    content: bytes | str, kind: type[T], version: int, name: object, cure: str
) -> T:
    """The version is read first, so that a newer format is not mistaken for damage.

    `name` says in an error what was being read, and `cure` what to do if it is damaged.
    """
    try:
        stated = msgspec.json.decode(content, type=_Stated).version
        if stated != version:
            raise TvwsError(f"{name} has version {stated}; this tvws reads {version}")
        return msgspec.json.decode(content, type=kind)
    except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError) as error:
        raise TvwsError(f"{name} is damaged ({error}): {cure}") from error


def encode_readable(value: object) -> bytes:
    """Indented, for a file that a person may open."""
    return msgspec.json.format(msgspec.json.encode(value)) + b"\n"
