"""The token file: who may use HTTP. It holds digests, so reading it admits nobody.

Tokens are long random strings, which is why an unsalted SHA-256 is enough.
"""

import hashlib
import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import msgspec

from tvws_shared.errors import TvwsError
from tvws_shared.files import locked, replace_file
from tvws_shared.versioned import decode_versioned, encode_readable
from tvws_shared.wire import Name, check_name

TOKENS_VERSION = 1
MIN_TOKEN_LENGTH = 16

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Caller:
    # Whose leases it may take and end; the operator's token names no device.
    device: str | None
    operator: bool = False


class _Digests(msgspec.Struct):
    version: int
    operator: str | None = None
    devices: dict[Name, str] = {}


def admit_device(path: Path, name: str, token: str) -> None:
    """Make `token` the one token of a device."""
    if len(token) < MIN_TOKEN_LENGTH:
        raise TvwsError(f"a token needs at least {MIN_TOKEN_LENGTH} characters")
    with _editing(path) as digests:
        digests.devices.pop(check_name(name, "device"), None)
        if _digest(token) in (digests.operator, *digests.devices.values()):
            raise TvwsError("that token belongs to someone else")
        digests.devices[name] = _digest(token)


def revoke_device(path: Path, name: str) -> None:
    with _editing(path) as digests:
        digests.devices.pop(name, None)


def new_operator_token(path: Path) -> str:
    token = secrets.token_urlsafe(24)
    with _editing(path) as digests:
        digests.operator = _digest(token)
    return token


class TokenFile:
    """The file as a running server sees it: a change counts from the next request."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp = self._look()
        self._callers = _callers(_read(path))

    def caller(self, token: str) -> Caller | None:
        if (stamp := self._look()) != self._stamp:
            self._stamp = stamp
            try:
                self._callers = _callers(_read(self._path))
            except TvwsError as error:
                log.error("HTTP admits nobody: %s", error)
                self._callers = {}
        return self._callers.get(_digest(token))

    def _look(self) -> tuple[int, ...] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_ctime_ns, status.st_size


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _callers(digests: _Digests) -> dict[str, Caller]:
    callers = {digest: Caller(name) for name, digest in digests.devices.items()}
    if digests.operator:
        callers[digests.operator] = Caller(None, operator=True)
    return callers


def _read(path: Path) -> _Digests:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return _Digests(TOKENS_VERSION)
    except OSError as error:
        raise TvwsError(f"cannot read the token file {path}: {error.strerror}") from error
    cure = "restore it from a backup, or name the right token_file"
    return decode_versioned(content, _Digests, TOKENS_VERSION, path, cure)


@contextmanager
def _editing(path: Path) -> Iterator[_Digests]:
    """Change the file whole or not at all, one editor at a time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with locked(path):
        digests = _read(path)
        yield digests
        # Readable by all, since the operator who edits it is not the user who serves it.
        replace_file(path, encode_readable(digests), 0o644)
