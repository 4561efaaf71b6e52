"""TCX, which sports watches write."""

import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from tvws_shared.track_formats.point import TrackPoint, number_or_nan, time_or_nan


def tcx_points(root: Element) -> Iterator[TrackPoint]:
    """A lap goes on from the last. Within a lap, the watch starts a new track after a pause."""
    stretch = 0
    for lap in (*root.iter("Lap"), *root.iter("Course")):
        for index, track in enumerate(lap.findall("Track")):
            stretch += index > 0
            # A point with no position is a sample of the pulse alone.
            for point in track.findall("Trackpoint[Position]"):
                lat, lon = (
                    number_or_nan(point.findtext(f"Position/{axis}Degrees"))
                    for axis in ("Latitude", "Longitude")
                )
                yield TrackPoint(time_or_nan(point.findtext("Time")), lat, lon, math.nan, stretch)
