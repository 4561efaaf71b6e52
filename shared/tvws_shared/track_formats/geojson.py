"""GeoJSON. The standard has no times, so these are the places where programs put them."""

import json
import math
from collections.abc import Iterator
from typing import Any

from tvws_shared.errors import TvwsError
from tvws_shared.track_formats.point import (
    TrackPoint,
    hdop_accuracy_m,
    number_or_nan,
    time_or_nan,
)

_TIMES = ("coordtimes", "times", "timestamps", "time", "timestamp", "datetime", "time_long")
_ACCURACIES = ("accuracy", "horizontal_accuracy", "horizontalaccuracy", "accuracy_m")


def geojson_points(text: str) -> list[TrackPoint]:
    """Those of its timed lines; failing that, its timed points; failing that, whatever it has."""
    lines: list[TrackPoint] = []
    places: list[TrackPoint] = []
    try:
        document = json.loads(text)
        for feature in document.get("features", [document]):
            geometry = feature.get("geometry", feature) or {}
            said = feature.get("properties") or {}
            said = {k.lower(): v for k, v in (said | said.get("coordinateProperties", {})).items()}
            times = next((said[name] for name in _TIMES if said.get(name)), None)
            match str(geometry.get("type")).strip().lower():
                case "point":
                    places.append(_point(geometry["coordinates"], times, _accuracy_m(said), 0))
                case "linestring" | "multipoint":
                    lines += _lines([geometry["coordinates"]], times, len(lines))
                case "multilinestring":
                    lines += _lines(geometry["coordinates"], times, len(lines))
    except RecursionError:
        raise TvwsError("it is nested far too deeply for GeoJSON") from None
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise TvwsError(f"it is not valid GeoJSON: {error}") from error
    timed = (found for found in (lines, places) if any(math.isfinite(p.time_s) for p in found))
    return next(timed, lines or places)


def _lines(lines: list[Any], times: Any, first_stretch: int) -> Iterator[TrackPoint]:
    """The times may be listed line by line, or all in one list."""
    listed = times if isinstance(times, list) else []
    flat = [time for part in listed for time in (part if isinstance(part, list) else [part])]
    places = [(place, n) for n, line in enumerate(lines, first_stretch) for place in line]
    if flat and len(flat) != len(places):
        raise TvwsError(f"a GeoJSON line has {len(flat):,} times for {len(places):,} places")
    for index, (place, stretch) in enumerate(places):
        yield _point(place, flat[index] if flat else None, math.nan, stretch)


def _point(place: list[Any], when: object, accuracy_m: float, stretch: int) -> TrackPoint:
    time_s = time_or_nan(place[3] if when is None and len(place) > 3 else when)
    return TrackPoint(time_s, number_or_nan(place[1]), number_or_nan(place[0]), accuracy_m, stretch)


def _accuracy_m(said: dict[str, Any]) -> float:
    stated = (number_or_nan(said.get(name)) for name in _ACCURACIES)
    return next((m for m in stated if 0 < m < math.inf), hdop_accuracy_m(said.get("hdop")))
