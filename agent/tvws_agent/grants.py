"""Answers and leases as a device holds them: live objects that stop granting when they run out.

Each is timed from the moment its request was sent, on a clock that cannot be set.
"""

import time
from collections.abc import Iterable

from tvws_shared import answers
from tvws_shared.answers import ChannelAnswer, LeaseReply, LeaseRequest, Notice, Space

NO_CONNECTION = "no_connection"
NO_ANSWER = "no_answer"
EXPIRED = "expired"
WITHDRAWN = "withdrawn"


def elapsed_s() -> float:
    """Linux's monotonic clock stands still in suspend; its boot clock does not."""
    return (
        time.clock_gettime(time.CLOCK_BOOTTIME)
        if hasattr(time, "CLOCK_BOOTTIME")
        else time.monotonic()
    )


class Answer:
    """What may be transmitted at one place. Ask it again before each use: it runs out."""

    def __init__(self, message: answers.Answer, asked_s: float) -> None:
        self._message = message
        self._until_s = asked_s + message.valid_for_s
        self._withdrawn: frozenset[int] = frozenset()

    @property
    def remaining_s(self) -> float:
        """For how much longer it holds."""
        return max(self._until_s - elapsed_s(), 0.0)

    @property
    def expired(self) -> bool:
        return self.remaining_s == 0

    @property
    def cell(self) -> str | None:
        """The cell that answered."""
        return self._message.cell

    @property
    def counted_height_m(self) -> float | None:
        """The height that the antenna counts as, where high ground makes that more."""
        return self._message.counted_height_m

    @property
    def reason(self) -> str | None:
        """Why nothing at all is granted, if that is so for one reason."""
        return self._message.reason or (EXPIRED if self.expired else None)

    @property
    def channels(self) -> tuple[ChannelAnswer, ...]:
        """Each channel as it stands now. A grant that has lapsed reads as unknown space."""
        reason = self.reason
        return tuple(self._standing(channel, reason) for channel in self._message.channels)

    def mpep_dbm(self, channel: int) -> float | None:
        """The most power allowed on a channel now. None means no transmission."""
        return next((c.mpep_dbm for c in self.channels if c.channel == channel), None)

    def __repr__(self) -> str:
        granted = {c.channel: c.mpep_dbm for c in self.channels if c.mpep_dbm is not None}
        state = self.reason or f"for {self.remaining_s:.0f} s"
        return f"<Answer {granted or 'no transmission'}, {state}>"

    def _standing(self, channel: ChannelAnswer, reason: str | None) -> ChannelAnswer:
        reason = reason or (WITHDRAWN if channel.channel in self._withdrawn else None)
        if reason is None or channel.mpep_dbm is None:
            return channel
        band = channel.channel, channel.freq_mhz, channel.bandwidth_mhz
        return ChannelAnswer(*band, Space.UNKNOWN, reason=reason)

    def _hear(self, notice: Notice) -> bool:
        return notice.cell == self.cell and self._withdraw(notice.channels)

    def _withdraw(self, channels: Iterable[int] | None = None) -> bool:
        """Take back the grants on those channels, or on all. True if there were any."""
        granted = {c.channel for c in self.channels if c.mpep_dbm is not None}
        lost = granted if channels is None else granted.intersection(channels)
        self._withdrawn |= lost
        return bool(lost)


class Lease:
    """A share of one channel at one place. Read `power_dbm` before each use: it can fall."""

    def __init__(self, request: LeaseRequest) -> None:
        self._request = request
        self._id: str | None = None
        self._released = False
        # One attribute, so that another thread never sees a new term with an old power.
        self._state: tuple[float | None, float, str | None] = (None, 0.0, NO_ANSWER)
        self._reply = LeaseReply(None, 0.0)
        # The `change` of the last reply whose power the holder has read, and so obeys.
        self._obeyed: str | None = None

    @property
    def id(self) -> str | None:
        """The collector's name for it. None if it was never granted."""
        return self._id

    @property
    def channel(self) -> int | None:
        return self._request.channel

    @property
    def power_dbm(self) -> float | None:
        """The most power allowed now. None means no transmission."""
        # A reply is noted after its power, so one that is read first is never ahead of it.
        change = self._reply.change
        power_dbm, self._obeyed = self._power_dbm, change
        return power_dbm

    @property
    def basis(self) -> str | None:
        """What the grant rests on: measurement, prediction or both."""
        return self._reply.basis

    @property
    def station(self) -> str | None:
        """The listed station or excluded area that limits or refuses it."""
        return self._reply.station

    @property
    def one_device(self) -> bool:
        """Whether it needs ground that is free on one device's word alone."""
        return self._reply.one_device

    @property
    def _power_dbm(self) -> float | None:
        power_dbm, until_s, _ = self._state
        return power_dbm if elapsed_s() < until_s else None

    @property
    def remaining_s(self) -> float:
        """Renew it well before this reaches 0."""
        power_dbm, until_s, _ = self._state
        return 0.0 if power_dbm is None else max(until_s - elapsed_s(), 0.0)

    @property
    def reason(self) -> str | None:
        """Why `power_dbm` is None."""
        power_dbm, until_s, reason = self._state
        return reason if power_dbm is None else EXPIRED if elapsed_s() >= until_s else None

    def __repr__(self) -> str:
        state = self.reason or f"{self._power_dbm} dBm for {self.remaining_s:.0f} s"
        return f"<Lease on channel {self.channel}: {state}>"

    def _grant(self, reply: LeaseReply, asked_s: float) -> None:
        if self._released:
            return
        self._id = self._id or reply.lease
        self._state = reply.power_dbm, asked_s + reply.valid_for_s, reply.reason or WITHDRAWN
        self._reply = reply

    def _end(self, reason: str) -> None:
        self._state = None, 0.0, reason

    def _withdraw(self) -> bool:
        """Suspend it until it is renewed. True if it was granting."""
        if self._power_dbm is None:
            return False
        self._end(WITHDRAWN)
        return True

    def _cut(self, reply: LeaseReply) -> bool:
        """What comes unasked, or late, can only lower and shorten. True if the power fell."""
        power_dbm, until_s, reason = self._state
        if power_dbm is None or reply.lease is None or reply.lease != self._id:
            return False
        if reply.power_dbm is None:
            self._end(reply.reason or WITHDRAWN)
            self._reply = reply
            return True
        until_s = min(until_s, elapsed_s() + reply.valid_for_s)
        self._state = min(power_dbm, reply.power_dbm), until_s, reason
        self._reply = reply
        return reply.power_dbm < power_dbm
