"""What the agent asks of a source of positions, and the two that need no receiver."""

from dataclasses import dataclass
from typing import Protocol

from tvws_shared.errors import TvwsError
from tvws_shared.tracks import Places, Track


@dataclass(frozen=True)
class Fix:
    lat: float
    lon: float
    accuracy_m: float

    @classmethod
    def of(cls, place: Places) -> "Fix":
        return cls(float(place.lat), float(place.lon), float(place.accuracy_m))


class NoFix(TvwsError):
    """The position at that moment is not known. The text says why."""


class TrackEnded(NoFix):
    """There will be no more positions."""


class PositionSource(Protocol):
    def at(self, monotonic_s: float) -> Fix:
        """The position at a recent moment of `time.monotonic()`. Raises NoFix."""


@dataclass(frozen=True)
class FixedPosition:
    lat: float
    lon: float
    accuracy_m: float = 5.0

    def at(self, monotonic_s: float) -> Fix:
        return Fix(self.lat, self.lon, self.accuracy_m)


class TrackPosition:
    """Replays a track, starting at the first moment that is asked for."""

    def __init__(self, track: Track) -> None:
        self._track = track
        self._started_s: float | None = None

    def at(self, monotonic_s: float) -> Fix:
        if self._started_s is None:
            self._started_s = monotonic_s
        time_s = self._track.start_s + max(monotonic_s - self._started_s, 0)
        if time_s > self._track.end_s:
            raise TrackEnded("the track has ended")
        place = self._track.at(time_s)
        if not place.known:
            raise NoFix("the track has a gap here")
        return Fix.of(place)
