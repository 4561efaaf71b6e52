"""The JSON-RPC 2.0 envelope of RFC 7545 section 6."""

import logging
from collections.abc import Callable
from typing import Any

import msgspec

from tvws_collector.web.paws.errors import Code, PawsError
from tvws_collector.web.paws.messages import Sent
from tvws_shared.errors import TvwsError
from tvws_shared.wire import MessageError, check_json_limits

MAX_BATCH_CALLS = 10

Handler = Callable[[str, Sent], Sent]

log = logging.getLogger(__name__)


def read_calls(body: bytes) -> Any:
    """One call, or a list of them."""
    try:
        check_json_limits(body)
        calls = msgspec.json.decode(body)
    except MessageError as error:
        raise PawsError(Code.INVALID_REQUEST, str(error)) from error
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise PawsError(Code.PARSE_ERROR, str(error)) from error
    if isinstance(calls, list) and not 1 <= len(calls) <= MAX_BATCH_CALLS:
        raise PawsError(Code.INVALID_REQUEST, f"a batch holds 1 to {MAX_BATCH_CALLS} calls")
    return calls


def respond(calls: Any, handler: Handler) -> Sent | list[Sent]:
    if isinstance(calls, list):
        return [_respond_once(call, handler) for call in calls]
    return _respond_once(calls, handler)


def failure(error: PawsError, call_id: str | int | None = None) -> Sent:
    return {"jsonrpc": "2.0", "error": error.element(), "id": call_id}


def _respond_once(call: Any, handler: Handler) -> Sent:
    # The RFC wants a string; radios in use send integers, and expect them back.
    if not isinstance(call, dict) or type(call.get("id")) not in (str, int):
        return failure(PawsError(Code.INVALID_REQUEST, "a call is an object with a string id"))
    try:
        if call.get("jsonrpc") != "2.0" or not isinstance(call.get("method"), str):
            raise PawsError(Code.INVALID_REQUEST, 'a call needs "jsonrpc": "2.0" and a method')
        if not isinstance(params := call.get("params", {}), dict):
            raise PawsError(Code.INVALID_PARAMS, "params must be an object")
        return {"jsonrpc": "2.0", "result": handler(call["method"], params), "id": call["id"]}
    except PawsError as error:
        return failure(error, call["id"])
    except TvwsError as error:
        log.error("a PAWS call failed: %s", error)
        cause = PawsError(Code.SERVER_ERROR, "the database cannot serve this now; see its log")
        return failure(cause, call["id"])
