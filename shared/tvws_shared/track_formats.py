"""The points in GPX and NMEA text, as they stand. Turning them into a track is tracks.py's job."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from tvws_shared.errors import TvwsError

# Position error at 95% for each unit of horizontal dilution of precision, in a consumer receiver.
METRES_PER_HDOP = 8.0
_DAY_S = 86_400
# Serial logs lose line ends, so a sentence may start in the middle of a line.
_SENTENCE = re.compile(r"\$[A-Z]{2}(?:RMC|GGA|ZDA),[^$*\n]{0,200}(\*[0-9A-Fa-f]{2})?")


@dataclass(frozen=True, slots=True)
class TrackPoint:
    """NaN is "not stated". The receiver kept its fix between points of one `stretch`."""

    time_s: float
    lat: float
    lon: float
    accuracy_m: float
    stretch: int


def gpx_points(text: str) -> Iterator[TrackPoint]:
    """The points of every track or, in a file without any, of every route."""
    import gpxpy

    if "<!ENTITY" in text:
        raise TvwsError("it defines XML entities, which GPX has no use for")
    try:
        # The text is decoded already, so the encoding that it declares no longer applies.
        gpx = gpxpy.parse(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except (gpxpy.gpx.GPXException, ValueError, RecursionError) as error:
        raise TvwsError(f"it is not valid GPX: {error}") from error
    stretches: list[Any] = [s.points for track in gpx.tracks for s in track.segments if s.points]
    for stretch, points in enumerate(stretches or [route.points for route in gpx.routes]):
        for point in points:
            when = point.time and point.time.replace(tzinfo=point.time.tzinfo or UTC)
            time_s = when.timestamp() if when else math.nan
            accuracy_m = _accuracy_m(point.horizontal_dilution)
            yield TrackPoint(time_s, point.latitude, point.longitude, accuracy_m, stretch)


def nmea_points(text: str, skipped: Counter[str]) -> list[TrackPoint]:
    """The fixes in RMC and GGA sentences. GGA has no date, and takes its neighbours'."""
    fixes: list[tuple[TrackPoint, float | None]] = []
    stretch, dated_s, first_dated_s = 0, None, None
    for sentence in _sentences(text, skipped):
        try:
            if sentence.sentence_type != "ZDA" and not _has_fix(sentence):
                skipped["without a fix"] += 1
                stretch += 1
                continue
            clock = sentence.timestamp
            of_day_s = clock.hour * 3600 + clock.minute * 60 + clock.second
            of_day_s += clock.microsecond / 1e6
            if sentence.sentence_type != "GGA":
                dated_s = datetime.combine(sentence.datestamp, clock, UTC).timestamp()
                first_dated_s = first_dated_s or dated_s
            if sentence.sentence_type != "ZDA":
                accuracy_m = _accuracy_m(getattr(sentence, "horizontal_dil", None))
                point = TrackPoint(
                    of_day_s, sentence.latitude, sentence.longitude, accuracy_m, stretch
                )
                fixes.append((point, dated_s))
        except (AttributeError, TypeError, ValueError):
            skipped["damaged"] += 1
    return [_dated(point, near_s or first_dated_s) for point, near_s in fixes]


def nmea_verdicts(text: str) -> Iterator[bool]:
    """For each sentence that says so, whether the receiver had a fix."""
    return (_has_fix(s) for s in _sentences(text, Counter()) if s.sentence_type != "ZDA")


def _sentences(text: str, skipped: Counter[str]) -> Iterator[Any]:
    """Checksums are demanded, unless the logger wrote none at all."""
    import pynmea2

    checked = any(match[1] for match in _SENTENCE.finditer(text))
    for match in _SENTENCE.finditer(text):
        try:
            yield pynmea2.parse(match[0].strip(), check=checked)
        except pynmea2.ParseError:
            skipped["damaged"] += 1


def _has_fix(sentence: Any) -> bool:
    """Measured from satellites: not void, estimated, typed in or simulated."""
    if not (sentence.lat and sentence.lon and sentence.lat_dir and sentence.lon_dir):
        return False
    if sentence.sentence_type == "GGA":
        return sentence.gps_qual in (1, 2, 3, 4, 5)
    return bool(sentence.status == "A" and sentence.mode_indicator not in ("E", "M", "N", "S"))


def _dated(point: TrackPoint, near_s: float | None) -> TrackPoint:
    """Put a time of day on the day that brings it nearest to `near_s`."""
    if near_s is None:
        return replace(point, time_s=math.nan)
    return replace(point, time_s=point.time_s + round((near_s - point.time_s) / _DAY_S) * _DAY_S)


def _accuracy_m(hdop: str | float | None) -> float:
    return METRES_PER_HDOP * float(hdop) if hdop and 0 < float(hdop) < math.inf else math.nan
