"""What the server needs from the running collector, besides the service that gives limits."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class SensorView:
    device: str
    online: bool | None = None  # None: it has sent no status
    problems: tuple[str, ...] = ()
    # Where and when its newest reading was taken.
    lat: float | None = None
    lon: float | None = None
    seen_s: float | None = None
    trusted: bool | None = None  # None: no map has judged it yet
    trust_reason: str | None = None


class Backend(Protocol):
    """These are called from the server's threads."""

    def sensors(self) -> Sequence[SensorView]: ...

    def problems(self) -> Sequence[str]:
        """What is wrong with the collector, in words for the operator; empty when healthy."""

    def metrics(self) -> bytes:
        """The Prometheus text format."""


class Registrations(Protocol):
    """PAWS registrations. One enrolled device, such as a master, may register many radios."""

    def register(self, device: str, radio: str, record: bytes) -> None:
        """Keep `record` on disk, in place of an earlier one for that device and radio."""

    def registration(self, device: str, radio: str) -> bytes | None: ...

    def registered(self, device: str) -> Collection[str]:
        """The radios that a device has registered."""
