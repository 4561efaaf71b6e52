"""A lease, and everything that its holder may still be acting on."""

import hashlib
import secrets
from typing import Self

import msgspec
from msgspec.structs import replace

from tvws_shared.answers import LeaseRequest
from tvws_shared.peer_leases import Claim, Emitter

# A holder that moves and renews this often within one term is told to slow down.
MAX_TERMS = 16


class Term(msgspec.Struct, frozen=True):
    """One grant. Its holder may miss all that is said later, so it is reserved until it ends."""

    emitter: Emitter
    expires_s: float

    def is_like(self, other: "Term") -> bool:
        """The same radio in the same place. Of two such, the older has more power."""
        return replace(self.emitter, power_dbm=other.emitter.power_dbm) == other.emitter


class HeldLease(msgspec.Struct, frozen=True):
    id: str
    device: str
    cell: str
    claim: Claim
    terms: tuple[Term, ...]  # oldest first
    # What the holder is allowed now. None: it was cut off.
    power_dbm: float | None
    # Names the last thing that the holder was told, if its terms reserve more than that.
    change: str | None = None

    @property
    def key(self) -> tuple[str, str]:
        """A lease is found only under its holder's name."""
        return self.device, self.id

    @property
    def emitter(self) -> Emitter:
        return self.terms[-1].emitter

    @property
    def channel(self) -> int:
        return self.emitter.channel

    @property
    def lat(self) -> float:
        return self.emitter.lat

    @property
    def lon(self) -> float:
        return self.emitter.lon

    @property
    def expires_s(self) -> float:
        return self.terms[-1].expires_s

    def renewed(self, emitter: Emitter, expires_s: float) -> Self:
        """Older terms are kept, unless the new one covers them."""
        newest = Term(emitter, max([expires_s, *(term.expires_s for term in self.terms)]))
        kept = [
            term
            for term in self.terms
            if term.emitter.power_dbm > emitter.power_dbm or not term.is_like(newest)
        ]
        if len(kept) >= MAX_TERMS and kept[-2].is_like(kept[-1]):
            kept[-2:] = [Term(kept[-2].emitter, kept[-1].expires_s)]
        change = secrets.token_hex(8) if kept else None
        return replace(self, terms=(*kept, newest), power_dbm=emitter.power_dbm, change=change)

    def cut_to(self, power_dbm: float | None) -> Self:
        """A lease that is cut off has no change to confirm: its holder releases it."""
        change = None if power_dbm is None else secrets.token_hex(8)
        return replace(self, power_dbm=power_dbm, change=change)

    def confirmed(self) -> Self:
        """Once its holder obeys the last change, only what that allows stays reserved."""
        if self.power_dbm is None:
            return self
        term = Term(replace(self.emitter, power_dbm=self.power_dbm), self.expires_s)
        return replace(self, terms=(term,), change=None)

    def shifted(self, by_s: float) -> Self:
        return replace(self, terms=tuple(Term(t.emitter, t.expires_s + by_s) for t in self.terms))

    def at(self, now_s: float) -> Self | None:
        """Without the terms that have ended. None once all have."""
        terms = tuple(term for term in self.terms if term.expires_s > now_s)
        return replace(self, terms=terms) if terms else None


def lease_id(request: LeaseRequest) -> str:
    """A `take` that is delivered twice names the same lease."""
    asked = request.id, request.channel, float(request.lat), float(request.lon)
    return hashlib.sha256(repr(asked).encode()).hexdigest()[:16]
