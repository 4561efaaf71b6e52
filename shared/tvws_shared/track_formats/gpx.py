"""GPX, which most phones and GPS units write."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from tvws_shared.errors import TvwsError
from tvws_shared.track_formats.point import TrackPoint, hdop_accuracy_m, time_or_nan


def gpx_points(text: str, skipped: Counter[str]) -> Iterator[TrackPoint]:
    """The points of every track or, in a file without any, of every route."""
    import gpxpy

    try:
        # The text is decoded already, so the encoding that it declares no longer applies.
        gpx = gpxpy.parse(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except (gpxpy.gpx.GPXException, ValueError, OverflowError) as error:
        raise TvwsError(f"it is not valid GPX: {error}") from error
    segments: list[Any] = [s.points for track in gpx.tracks for s in track.segments if s.points]
    stretch = 0
    for points in segments or [route.points for route in gpx.routes]:
        stretch += 1
        for point in points:
            if point.type_of_gpx_fix == "none":
                skipped["without a fix"] += 1
                stretch += 1
                continue
            try:
                time_s = time_or_nan(point.time and point.time.isoformat())
            except ValueError:  # a zone of a day or more
                time_s = math.nan
            accuracy_m = hdop_accuracy_m(point.horizontal_dilution)
            yield TrackPoint(time_s, point.latitude, point.longitude, accuracy_m, stretch)
