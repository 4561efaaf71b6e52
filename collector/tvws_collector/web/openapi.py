"""The OpenAPI document, made from the same message types that check the requests."""

from collections.abc import Sequence
from typing import Any

import msgspec

from tvws_collector.model.area import Area
from tvws_shared.answers import Answer, LeaseReply, LeaseRequest, Query
from tvws_shared.cli import version

Json = dict[str, Any]

_REFUSALS = {
    "400": "The body is not the message expected; `error` says why.",
    "401": "The token is missing or unknown.",
    "403": "The token, or the web page that sent the request, may not do this.",
    "413": "The body is over the size limit.",
    "429": "Over the rate limit. Retry-After says how long to wait.",
}
_ERROR = {"type": "object", "properties": {"error": {"type": "string"}}, "required": ["error"]}
_HEALTH = {
    "type": "object",
    "properties": {
        "ok": {"type": "boolean"},
        "problems": {"type": "array", "items": {"type": "string"}},
    },
    "required": ["ok"],
}


def document(areas: Sequence[Area], channel: int) -> Json:
    """The examples ask about the middle of the first cell, so they work as they stand."""
    (query, answer, lease, reply), schemas = msgspec.json.schema_components(
        (Query, Answer, LeaseRequest, LeaseReply), ref_template="#/components/schemas/{name}"
    )
    lat, lon = (areas[0].lat, areas[0].lon) if areas else (0.0, 0.0)
    place = {"id": "1", "lat": lat, "lon": lon, "accuracy_m": 10}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "tvws collector",
            "version": version(),
            "description": "How much power a white space device may emit, by place and channel. "
            "The messages are those of MQTT. A power of null means no transmission. "
            "Answers are advice, not authority to transmit.",
        },
        "security": [{"token": []}, {}],
        "paths": {
            "/v1/query": _query(query, answer, place),
            "/v1/lease": _lease(lease, reply, place | {"action": "take", "channel": channel}),
            "/paws": _paws(lat, lon),
            "/healthz": _health(),
            "/metrics": _metrics(),
        },
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _content(schema: Json, **more: object) -> Json:
    return {"content": {"application/json": {"schema": schema, **more}}}


def _post(name: str, summary: str, body: Json, example: Json, result: Json) -> Json:
    refusals = {code: {"description": why, **_content(_ERROR)} for code, why in _REFUSALS.items()}
    return {
        "operationId": name,
        "summary": summary,
        "requestBody": {"required": True, **_content(body, example=example)},
        "responses": {"200": result, **refusals},
    }


def _query(query: Json, answer: Json, example: Json) -> Json:
    result = {"description": "A limit, or a reason, for each channel.", **_content(answer)}
    return {"post": _post("query", "Ask for the MPEP at a position", query, example, result)}


def _lease(request: Json, reply: Json, example: Json) -> Json:
    result = {"description": "The state of the lease, or a reason.", **_content(reply)}
    holder = {
        "name": "device",
        "in": "query",
        "description": "The holder, on a server without tokens. Otherwise the token decides.",
        "schema": {"type": "string", "default": "local"},
    }
    operation = _post("lease", "Take, renew or release a lease", request, example, result)
    return {"post": operation | {"parameters": [holder]}}


def _paws(lat: float, lon: float) -> Json:
    params = {
        "type": "INIT_REQ",
        "version": "1.0",
        "deviceDesc": {"serialNumber": "0001"},
        "location": {"point": {"center": {"latitude": lat, "longitude": lon}}},
    }
    example = {"jsonrpc": "2.0", "method": "spectrum.paws.init", "params": params, "id": "1"}
    envelope = {"type": ["object", "array"]}
    result = {"description": "A JSON-RPC result or error.", **_content(envelope)}
    operation = _post("paws", "Call a PAWS method (RFC 7545)", envelope, example, result)
    limits = {code: {"description": _REFUSALS[code]} for code in ("413", "429")}
    return {"post": operation | {"responses": {"200": result, **limits}}}


def _health() -> Json:
    responses = {
        "200": {"description": "Healthy.", **_content(_HEALTH)},
        "503": {"description": "Not healthy. Only the operator is told why.", **_content(_HEALTH)},
    }
    return {"get": {"operationId": "health", "summary": "Check health", "responses": responses}}


def _metrics() -> Json:
    responses = {
        "200": {"description": "The Prometheus text format.", "content": {"text/plain": {}}},
        **{code: {"description": _REFUSALS[code]} for code in ("401", "403")},
    }
    summary = "Read metrics (operator only)"
    return {"get": {"operationId": "metrics", "summary": summary, "responses": responses}}
