"""Where somebody was, and when: timed tracks from files, and positions along them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tvws_shared.arrays import Bools, Floats
from tvws_shared.errors import TvwsError
from tvws_shared.geo import distance_m
from tvws_shared.text import read_text
from tvws_shared.track_formats import TrackPoint, track_points

# GPS counts weeks in ten bits, so a receiver can be out by any multiple of this.
GPS_ERA_S = 1024 * 7 * 86_400
MAX_TRACK_BYTES = 64 << 20
MAX_SPEED_M_S = 150.0
UNSTATED_ACCURACY_M = 10.0
_LONGEST_LOG_S = 366 * 86_400


@dataclass(frozen=True)
class Places:
    """Positions, NaN where there is none."""

    lat: Floats
    lon: Floats
    accuracy_m: Floats

    @property
    def known(self) -> Bools:
        return np.isfinite(self.lat)


@dataclass(frozen=True)
class Track:
    """Points by rising Unix time. `joined[i]`: the way from point i to the next is known."""

    time_s: Floats
    lat: Floats
    lon: Floats
    accuracy_m: Floats
    joined: Bools
    # How many points of the file were left out, by cause.
    skipped: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        time_s: ArrayLike,
        lat: ArrayLike,
        lon: ArrayLike,
        accuracy_m: ArrayLike = UNSTATED_ACCURACY_M,
    ) -> "Track":
        """An unbroken track through points that are in order already."""
        columns = (np.asarray(column, float) for column in (time_s, lat, lon, accuracy_m))
        times, lats, lons, accuracies = np.broadcast_arrays(*columns)
        return cls(times, lats, lons, accuracies, np.arange(len(times)) < len(times) - 1)

    @property
    def start_s(self) -> float:
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1])

    def at(self, time_s: ArrayLike, max_gap_s: float = 60.0) -> Places:
        """Interpolate between joined points at most `max_gap_s` apart, and never extrapolate.

        The position error grows by as much as a right-angled turn between two points could stray
        from the straight line: half their distance, at the middle.
        """
        time_s = np.asarray(time_s, float)
        last = len(self.time_s) - 1
        before = np.clip(np.searchsorted(self.time_s, time_s, side="right") - 1, 0, last)
        after = np.minimum(before + 1, last)
        since_s, gap_s = time_s - self.time_s[before], self.time_s[after] - self.time_s[before]
        known = (since_s == 0) | ((since_s > 0) & self.joined[before] & (gap_s <= max_gap_s))
        part = np.where(known, since_s / np.where(gap_s > 0, gap_s, 1), np.nan)

        def between(values: Floats) -> Floats:
            return np.asarray(values[before] + part * (values[after] - values[before]))

        lon = wrap_lon(self.lon[before] + part * wrap_lon(self.lon[after] - self.lon[before]))
        step_m = distance_m(self.lat[before], self.lon[before], self.lat[after], self.lon[after])
        doubt_m = 2 * part * (1 - part) * step_m
        return Places(between(self.lat), lon, between(self.accuracy_m) + doubt_m)

    def in_era_of(self, time_s: float) -> "Track":
        """Undo a week rollover of the whole log, given any time within nine years of the truth."""
        eras = round((time_s - self.start_s) / GPS_ERA_S)
        return replace(self, time_s=self.time_s + eras * GPS_ERA_S)


def wrap_lon(degrees: ArrayLike) -> Floats:
    """The same longitude, or difference of longitudes, between -180 and 180."""
    return np.asarray(np.subtract(degrees, 360 * np.round(np.divide(degrees, 360))))


def read_track(path: Path, *, speed_m_s: float | None = None) -> Track:
    """Read GPX, NMEA, KML, KMZ, TCX or GeoJSON.

    With `speed_m_s`, ignore the file's times and travel at that speed.
    """
    text = read_text(path, MAX_TRACK_BYTES)
    skipped: Counter[str] = Counter()
    try:
        return track_through(track_points(text, skipped), skipped, speed_m_s)
    except TvwsError as error:
        raise TvwsError(f"cannot use {path} as a track: {error}") from error


def track_through(
    found: list[TrackPoint], skipped: Counter[str], speed_m_s: float | None = None
) -> Track:
    """Put points in order, leaving out and counting those that cannot be right."""
    points = [point for point in found if _is_on_earth(point)]
    skipped["with an impossible position"] += len(found) - len(points)
    if not points:
        raise TvwsError("it has no track point, and no NMEA RMC or GGA sentence with a fix")
    track = _travelled(points, speed_m_s) if speed_m_s else _timed(points, skipped)
    return replace(track, skipped=dict(+skipped))


def _is_on_earth(point: TrackPoint) -> bool:
    """Receivers without a fix say 0,0."""
    return abs(point.lat) <= 90 and abs(point.lon) <= 180 and (point.lat, point.lon) != (0, 0)


def _columns(points: list[TrackPoint]) -> Floats:
    return np.array([(p.time_s, p.lat, p.lon, p.accuracy_m, p.stretch) for p in points]).T


def _travelled(points: list[TrackPoint], speed_m_s: float) -> Track:
    """One point each second along the path, so that no leg of a sparse route is a gap."""
    _, lat, lon, _, _ = _columns(points)
    legs_m = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])
    reached_s = np.concatenate([[0], np.cumsum(legs_m)]) / speed_m_s
    if reached_s[-1] > 30 * 86_400:
        raise TvwsError(f"at {speed_m_s:g} m/s it would take more than a month")
    time_s = np.union1d(np.arange(0, reached_s[-1]), reached_s)
    east = np.interp(time_s, reached_s, np.unwrap(lon, period=360))
    return Track.of(time_s, np.interp(time_s, reached_s, lat), wrap_lon(east))


def _timed(points: list[TrackPoint], skipped: Counter[str]) -> Track:
    columns = _columns(points)
    timed = np.isfinite(columns[0])
    if not timed.any():
        raise TvwsError(
            "none of its points has a date and time. Export it with times, as GPX; "
            "NMEA needs RMC or ZDA sentences"
        )
    skipped["without a time"] = int((~timed).sum())
    columns = columns[:, timed]
    columns[0] = _in_one_era(np.round(columns[0], 3))
    # Of several sentences about one moment, keep one that states its accuracy: NaN sorts last.
    columns = columns[:, np.lexsort((columns[3], columns[0]))]
    columns = columns[:, np.diff(columns[0], prepend=-np.inf) > 0]
    jumps = _jumps(columns)
    spikes = np.append(jumps, False) & np.append(False, jumps)
    skipped["impossibly far from their neighbours"] = int(spikes.sum())
    columns = columns[:, ~spikes]
    time_s, lat, lon, accuracy_m, stretch = columns
    joined = np.append((np.diff(stretch) == 0) & ~_jumps(columns), False)
    return Track(time_s, lat, lon, np.nan_to_num(accuracy_m, nan=UNSTATED_ACCURACY_M), joined)


def _in_one_era(time_s: Floats) -> Floats:
    """A receiver that restarts after a rollover goes on 1024 weeks in the past."""
    moved_s = time_s + np.round((time_s.max() - time_s) / GPS_ERA_S) * GPS_ERA_S
    return np.where(np.abs(moved_s - time_s.max()) < _LONGEST_LOG_S, moved_s, time_s)


def _jumps(columns: Floats) -> Bools:
    """Which steps are too fast for anything on the ground."""
    time_s, lat, lon = columns[:3]
    steps_m = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])
    return np.asarray(steps_m > MAX_SPEED_M_S * np.maximum(np.diff(time_s), 1))
