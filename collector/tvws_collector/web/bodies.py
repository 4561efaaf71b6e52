"""Reading a request's body within its limits, and writing JSON responses."""

import asyncio
from collections.abc import Mapping

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from tvws_shared.wire import MAX_MESSAGE_BYTES

# For a request's head, and again for its body.
RECEIVE_TIMEOUT_S = 10.0

_HANG_UP = {"Connection": "close"}


def json_response(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(msgspec.json.encode(content), status, headers, "application/json")


def refusal(status: int, cause: str, headers: Mapping[str, str] | None = None) -> Response:
    return json_response({"error": cause}, status, headers)


async def read_body(request: Request) -> bytes:
    """Whatever its Content-Type, which radios leave out."""
    too_large = HTTPException(413, f"the body is over {MAX_MESSAGE_BYTES} bytes", _HANG_UP)
    if int(request.headers.get("content-length", 0)) > MAX_MESSAGE_BYTES:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(RECEIVE_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MAX_MESSAGE_BYTES:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the body did not arrive in time", _HANG_UP) from None
    return bytes(body)
