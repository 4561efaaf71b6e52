"""KML, as Google Earth and many phone loggers write it. It puts the longitude first."""

import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from tvws_shared.errors import TvwsError
from tvws_shared.track_formats.point import TrackPoint, number_or_nan, time_or_nan


def kml_points(root: Element) -> list[TrackPoint]:
    """Those of its tracks; failing that, its timed places; failing that, its untimed lines."""
    return list(_tracks(root)) or list(_timed_places(root)) or list(_lines(root))


def _tracks(root: Element) -> Iterator[TrackPoint]:
    for stretch, track in enumerate(root.iter("Track")):
        times, places = track.findall("when"), track.findall("coord")
        if times and len(times) != len(places):
            raise TvwsError(f"a KML track has {len(times):,} times for {len(places):,} places")
        for index, place in enumerate(places):
            yield _point(times[index].text if times else None, place.text, stretch)


def _timed_places(root: Element) -> Iterator[TrackPoint]:
    for mark in root.iter("Placemark"):
        when = mark.findtext("TimeStamp/when") or mark.findtext("TimeSpan/begin")
        if when and (place := mark.findtext("Point/coordinates")):
            yield _point(when, place, 0)


def _lines(root: Element) -> Iterator[TrackPoint]:
    for stretch, line in enumerate(root.iter("LineString")):
        for place in re.sub(r",\s+", ",", line.findtext("coordinates") or "").split():
            yield _point(None, place, stretch)


def _point(when: str | None, place: str | None, stretch: int) -> TrackPoint:
    lon, lat = map(number_or_nan, [*(place or "").replace(",", " ").split(), "", ""][:2])
    return TrackPoint(time_or_nan(when), lat, lon, math.nan, stretch)
