"""PAWS over HTTP (RFC 7545 section 7)."""

import asyncio
from typing import Any
from weakref import WeakValueDictionary

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from tvws_collector.service.service import Service
from tvws_collector.settings.http import HttpSettings
from tvws_collector.web.authentication import Authenticator
from tvws_collector.web.backend import Registrations
from tvws_collector.web.bodies import json_response, read_body
from tvws_collector.web.paws import rpc
from tvws_collector.web.paws.errors import Code, PawsError
from tvws_collector.web.paws.messages import Sent
from tvws_collector.web.paws.methods import MAX_LOCATIONS, Methods
from tvws_collector.web.paws.radios import Radios
from tvws_collector.web.paws.terms import Terms

# This many locations of a batch count as one request against the rate.
LOCATIONS_PER_REQUEST = 4


class PawsRoute:
    def __init__(
        self,
        service: Service,
        authenticator: Authenticator,
        registrations: Registrations,
        settings: HttpSettings,
    ) -> None:
        self._service = service
        self._authenticator = authenticator
        self._registrations = registrations
        self._terms = Terms(service, settings)
        # A device's calls take turns, since each reads a radio's record and writes it back.
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def post(self, request: Request) -> Response:
        """PAWS errors come with status 200, as radios expect; only HTTP's own limits do not."""
        try:
            return json_response(await self._respond(request))
        except PawsError as error:
            return json_response(rpc.failure(error))
        except HTTPException as error:
            failure = rpc.failure(PawsError(Code.SERVER_ERROR, error.detail))
            return json_response(failure, error.status_code, error.headers)

    async def _respond(self, request: Request) -> Sent | list[Sent]:
        caller = self._authenticator.enter(request, token_in_query=True)
        calls = rpc.read_calls(await read_body(request))
        if caller is None or caller.device is None:
            return rpc.respond(calls, _unauthorized)
        if (cost := _cost(calls)) > 1:
            self._authenticator.charge(request, caller, cost - 1)
        methods = Methods(self._service, Radios(self._registrations, caller.device), self._terms)
        async with self._turns.setdefault(caller.device, asyncio.Lock()):
            return await run_in_threadpool(rpc.respond, calls, methods.call)


def _unauthorized(_method: str, _params: Sent) -> Sent:
    raise PawsError(Code.UNAUTHORIZED, "PAWS needs an enrolled device's token")


def _cost(calls: Any) -> int:
    match calls:
        case list():
            return sum(map(_cost, calls))
        case {"params": {"locations": list(locations)}}:
            return 1 + min(len(locations), MAX_LOCATIONS) // LOCATIONS_PER_REQUEST
    return 1
