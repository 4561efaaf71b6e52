"""The points in a track file, as they stand. Turning them into a track is tracks.py's job.

A format in XML is one function from the document's root to its points, listed here by root.
"""

from collections import Counter

from tvws_shared.errors import TvwsError
from tvws_shared.safe_xml import parse_xml, root_name
from tvws_shared.track_formats.geojson import geojson_points
from tvws_shared.track_formats.gpx import gpx_points
from tvws_shared.track_formats.kml import kml_points
from tvws_shared.track_formats.nmea import SENTENCE, nmea_points, nmea_verdicts
from tvws_shared.track_formats.point import TrackPoint
from tvws_shared.track_formats.tcx import tcx_points

__all__ = ["TrackPoint", "is_track_text", "nmea_verdicts", "track_points"]

_BY_ROOT = {
    "kml": kml_points,
    "Document": kml_points,
    "TrainingCenterDatabase": tcx_points,
}


def is_track_text(start: str) -> bool:
    """Whether a file that starts so is in one of these formats, rather than a table."""
    return start.lstrip().startswith(("<", "{")) or bool(SENTENCE.search(start))


def track_points(text: str, skipped: Counter[str]) -> list[TrackPoint]:
    text = text.lstrip()
    if text.startswith("{"):
        return geojson_points(text)
    if not text.startswith("<"):
        return nmea_points(text, skipped)
    root = root_name(text)
    if root == "gpx":
        return list(gpx_points(text, skipped))
    if root not in _BY_ROOT:
        raise TvwsError(f"it is XML, but <{root[:40]}> is not GPX, KML or TCX")
    return list(_BY_ROOT[root](parse_xml(text)))
