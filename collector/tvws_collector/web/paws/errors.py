"""The error codes of RFC 7545 section 5.17, and those of JSON-RPC that it falls back on."""

from collections.abc import Sequence
from enum import IntEnum

MAX_MESSAGE_OCTETS = 128


class Code(IntEnum):
    VERSION = -101
    UNSUPPORTED = -102
    UNIMPLEMENTED = -103
    OUTSIDE_COVERAGE = -104
    MISSING = -201
    INVALID_VALUE = -202
    UNAUTHORIZED = -301
    NOT_REGISTERED = -302
    SERVER_ERROR = -32000
    INVALID_REQUEST = -32600
    METHOD_NOT_FOUND = -32601
    INVALID_PARAMS = -32602
    PARSE_ERROR = -32700


class PawsError(Exception):
    def __init__(self, code: Code, message: str, missing: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.code = code
        self.message = message.encode()[:MAX_MESSAGE_OCTETS].decode(errors="ignore")
        self.missing = missing

    @classmethod
    def lacking(cls, *names: str) -> "PawsError":
        return cls(Code.MISSING, f"missing {', '.join(names)}", names)

    @classmethod
    def invalid(cls, message: str) -> "PawsError":
        return cls(Code.INVALID_VALUE, message)

    def element(self) -> dict[str, object]:
        data = {"data": {"parameters": self.missing}} if self.missing else {}
        return {"code": self.code, "message": self.message, **data}
