"""Versioned JSON on the wire: field types, limits, encoding and decoding."""

import re
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec import Meta

from tvws_shared.errors import TvwsError

MAX_MESSAGE_BYTES = 128 * 1024
MAX_NESTING = 16

# Names go into topics and broker ACLs, so they hold none of / + # % or white space.
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$(?!\n)"

Name = Annotated[str, Meta(pattern=NAME_PATTERN)]
Text = Annotated[str, Meta(max_length=256)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
Dbm = Annotated[float, Meta(ge=-200, le=100)]
Metres = Annotated[float, Meta(ge=0, le=100_000)]
UnixTime = Annotated[float, Meta(ge=0, le=1e10)]


class Message(msgspec.Struct, frozen=True, kw_only=True):
    """Base of every message. Members that a reader does not know are ignored."""

    v: Literal[1] = 1


class MessageError(TvwsError):
    """A payload that is too large, too deep, not JSON, or not the message expected."""


M = TypeVar("M", bound=Message)

_STRINGS = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_AS_SQUARE = bytes.maketrans(b"{}", b"[]")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def check_name(name: str, what: str) -> str:
    if not re.match(NAME_PATTERN, name):
        raise TvwsError(
            f"{what} {name!r} must be 1 to 64 letters, digits, dots, dashes or underscores, "
            "starting with a letter or digit"
        )
    return name


def check_json_limits(payload: bytes) -> None:
    """Refuse a payload past the limits of size or nesting, without parsing it."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise MessageError(f"{len(payload)} bytes is over the limit of {MAX_MESSAGE_BYTES}")
    brackets = _STRINGS.sub(b"", payload).translate(_AS_SQUARE, _NOT_BRACKETS)
    for _ in range(MAX_NESTING):
        brackets = brackets.replace(b"[]", b"")  # peels off the innermost level
    if b"[]" in brackets or brackets.count(b"[") > MAX_NESTING:
        raise MessageError(f"nesting is deeper than the limit of {MAX_NESTING}")


def encode(message: Message) -> bytes:
    return msgspec.json.encode(message)


def decode(payload: bytes, kind: type[M]) -> M:
    check_json_limits(payload)
    try:
        return msgspec.json.decode(payload, type=kind)
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise MessageError(f"not a valid {kind.__name__}: {error}") from error
