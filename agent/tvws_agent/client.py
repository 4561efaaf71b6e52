"""The Python client: queries and leases over MQTT. Silence is always a no."""

import logging
import os
import secrets
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec

from tvws_agent.grants import NO_ANSWER, NO_CONNECTION, Answer, Lease, elapsed_s
from tvws_agent.settings.agent import AgentSettings, device_name
from tvws_shared import answers, topics, wire
from tvws_shared.answers import ChannelAnswer, LeaseReply, LeaseRequest, Notice, Query, Reason
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings, Connection
from tvws_shared.settings import SettingsFile, convert
from tvws_shared.text import read_text

__all__ = ["Answer", "ChannelAnswer", "Client", "Lease", "TvwsError"]

log = logging.getLogger(__name__)

Request = TypeVar("Request", Query, LeaseRequest)
OnChange = Callable[[Answer | Lease], object]

_GONE = (Reason.RELEASED, Reason.LEASE_EXPIRED, Reason.UNKNOWN_LEASE)


@dataclass
class _Exchange:
    """A request that waits for its reply, and what was heard in the meantime."""

    asked_s: float
    reply: answers.Answer | LeaseReply | None = None
    notices: list[Notice] = field(default_factory=list)
    cuts: list[LeaseReply] = field(default_factory=list)


class Client:
    """A connection that repairs itself. Any thread may use it. Close it, or use `with`.

    `device` is the name that the operator enrolled; with `password`, it is the broker user too.
    `on_change` is called, on a thread of its own, with each answer or lease that the collector
    cuts back before its time. A wrong argument raises TvwsError; a silent network never does.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 1883,
        *,
        device: str | None = None,
        username: str | None = None,
        password: str | None = None,
        tls: bool = False,
        ca_file: str | os.PathLike[str] | None = None,
        timeout_s: float = 5.0,
        on_change: OnChange | None = None,
    ) -> None:
        if not 0 < timeout_s <= 3600:
            raise TvwsError(f"the timeout must be over 0 s and at most 3600 s, not {timeout_s}")
        self._device = device_name(device, username)
        self._timeout_s, self._on_change = timeout_s, on_change
        self._exchanges: dict[str, _Exchange] = {}
        self._answers: list[Answer] = []
        self._leases: set[Lease] = set()
        self._news = threading.Condition()
        self._callbacks = ThreadPoolExecutor(1, "tvws-on-change")
        values = {"host": host, "port": port, "tls": tls, "ca_file": ca_file and Path(ca_file)}
        values |= {"username": username or (password and self._device), "password": password}
        broker = convert(values, BrokerSettings, "the broker")
        self._connection = Connection(broker, self._device, on_ready=self._connected)
        self._listen(topics.answer(self._device), answers.Answer, self._replied)
        self._listen(topics.lease_reply(self._device), LeaseReply, self._replied)
        self._listen(topics.notice("+"), Notice, self._noticed)
        self._connection.start()

    @classmethod
    def from_settings(cls, path: str | os.PathLike[str], **changes: Any) -> Self:
        """Connect as the settings file says. `changes` are arguments of the constructor."""
        file = SettingsFile.load(Path(path))
        return cls(**client_arguments(file, file.table("broker", BrokerSettings)) | changes)

    @property
    def problem(self) -> str | None:
        """Why the broker is out of reach, or None."""
        return self._connection.problem

    def wait_connected(self) -> bool:
        """Wait for the broker, up to the timeout. Requests do this by themselves."""
        with self._news:
            return self._news.wait_for(lambda: self._connection.ready, self._timeout_s)

    def query(
        self,
        lat: float,
        lon: float,
        *,
        accuracy_m: float = 0.0,
        height_m: float | None = None,
        device_class: str | None = None,
        channels: Iterable[int] | None = None,
    ) -> Answer:
        """The limits that hold anywhere within `accuracy_m` of a position."""
        radio = {"accuracy_m": accuracy_m, "height_m": height_m, "device_class": device_class}
        wanted = [_plain(c) for c in channels] if isinstance(channels, Iterable) else channels
        query = _request(Query, lat=lat, lon=lon, channels=wanted, **radio)
        with self._news:
            exchange = self._ask(topics.query, query)
            if not isinstance(exchange.reply, answers.Answer):
                refusal = answers.Answer(query.id, 0, 0, (), reason=self._silence())
                return Answer(refusal, exchange.asked_s)
            answer = Answer(exchange.reply, exchange.asked_s)
            for notice in exchange.notices:
                answer._hear(notice)
            while self._answers and self._answers[0].expired:
                del self._answers[0]
            self._answers.append(answer)
            return answer

    def take_lease(
        self,
        lat: float,
        lon: float,
        channel: int,
        *,
        power_dbm: float | None = None,
        accuracy_m: float = 0.0,
        height_m: float | None = None,
        device_class: str | None = None,
    ) -> Lease:
        """Reserve up to `power_dbm`, or as much as can be had. The lease says what was granted."""
        radio = {"accuracy_m": accuracy_m, "height_m": height_m, "device_class": device_class}
        wish = {"action": "take", "channel": channel, "power_dbm": power_dbm}
        lease = Lease(_request(LeaseRequest, lat=lat, lon=lon, **wish, **radio))
        if not self._negotiate(lease, lease._request):
            lease._end(self._silence())
        return lease

    def renew(self, lease: Lease) -> bool:
        """True if it has a new term, perhaps at less power. In silence the old term runs on.

        It also tells the collector that the radio obeys the `power_dbm` that was last read.
        """
        if lease.id is None or lease._released:
            return False
        return self._negotiate(lease, _follow_up(lease, "renew")) and lease._power_dbm is not None

    def release(self, lease: Lease) -> bool:
        """End it here at once. False if the collector has not confirmed, and waits it out."""
        with self._news:
            lease._released = True
            lease._end(Reason.RELEASED.value)
            if lease.id is None:
                return True
            reply = self._ask(topics.lease_request, _follow_up(lease, "release")).reply
            return isinstance(reply, LeaseReply) and reply.reason in _GONE

    def close(self) -> None:
        """Leases are not released, but nothing is heard of them any more."""
        self._connection.close()
        self._callbacks.shutdown(wait=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _negotiate(self, lease: Lease, request: LeaseRequest) -> bool:
        with self._news:
            exchange = self._ask(topics.lease_request, request)
            if not isinstance(exchange.reply, LeaseReply):
                return False
            lease._grant(exchange.reply, exchange.asked_s)
            for cut in exchange.cuts:
                lease._cut(cut)
            self._leases = {held for held in self._leases | {lease} if held.remaining_s}
            return True

    def _ask(self, topic: Callable[[str, str], str], request: Query | LeaseRequest) -> _Exchange:
        """Call with the lock held, so that nothing is heard between the reply and its use."""
        deadline_s = elapsed_s() + self._timeout_s
        self.wait_connected()
        exchange = self._exchanges[request.id] = _Exchange(elapsed_s())
        try:
            tile = topics.tile(request.lat, request.lon)
            if self._connection.publish(topic(tile, self._device), wire.encode(request)):
                self._news.wait_for(lambda: exchange.reply, deadline_s - elapsed_s())
        finally:
            del self._exchanges[request.id]
        return exchange

    def _silence(self) -> str:
        return NO_ANSWER if self._connection.ready else NO_CONNECTION

    def _listen(self, topic: str, kind: type[wire.M], handler: Callable[[wire.M], None]) -> None:
        def deliver(_topic: str, payload: bytes) -> None:
            try:
                message = wire.decode(payload, kind)
            except wire.MessageError as error:
                log.warning("ignored a message on %s: %s", topic, error)
                return
            with self._news:
                handler(message)
                self._news.notify_all()

        self._connection.subscribe(topic, deliver)

    def _connected(self) -> None:
        """Notices sent while we were away are lost, so no grant from before can be relied on."""
        with self._news:
            held: list[Answer | Lease] = [*self._answers, *self._leases]
            self._tell([grant for grant in held if grant._withdraw()])
            self._news.notify_all()

    def _replied(self, reply: answers.Answer | LeaseReply) -> None:
        if (exchange := self._exchanges.get(reply.id or "")) and exchange.reply is None:
            exchange.reply = reply
        elif isinstance(reply, LeaseReply):
            for waiting in self._exchanges.values():
                waiting.cuts.append(reply)
            self._tell([lease for lease in self._leases if lease._cut(reply)])

    def _noticed(self, notice: Notice) -> None:
        for waiting in self._exchanges.values():
            waiting.notices.append(notice)
        self._tell([answer for answer in self._answers if answer._hear(notice)])

    def _tell(self, changed: Iterable[Answer | Lease]) -> None:
        if self._on_change:
            for grant in changed:
                with suppress(RuntimeError):  # closed meanwhile
                    self._callbacks.submit(_call, self._on_change, grant)


def client_arguments(file: SettingsFile, broker: BrokerSettings) -> dict[str, Any]:
    """The arguments of `Client` that the settings stand for."""
    arguments = msgspec.structs.asdict(broker)
    if path := arguments.pop("password_file"):
        arguments["password"] = read_text(path, 4096).strip()
    return arguments | {"device": file.table("agent", AgentSettings).device}


def _call(on_change: OnChange, grant: Answer | Lease) -> None:
    try:
        on_change(grant)
    except Exception:
        log.exception("on_change failed")


def _plain(value: Any) -> Any:
    """A numpy number as Python's own."""
    return value.item() if hasattr(value, "item") else value


def _request(kind: type[Request], **values: Any) -> Request:
    plain = {name: _plain(value) for name, value in values.items()}
    return convert(plain | {"id": secrets.token_hex(8)}, kind, "the request")


def _follow_up(lease: Lease, action: str) -> LeaseRequest:
    changes = {"id": secrets.token_hex(8), "action": action, "lease": lease.id}
    confirms = lease._obeyed if action == "renew" else None
    return msgspec.structs.replace(lease._request, **changes, confirms=confirms)
