"""Where a radio may be, and how high: the disc and the height that its answer must hold for."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

from tvws_collector.web.paws.errors import PawsError
from tvws_collector.web.paws.messages import (
    Antenna,
    Ellipse,
    GeoLocation,
    Polygon,
    Sent,
    parse,
)
from tvws_shared.geo import distance_m

# Both rulesets state uncertainty at this confidence, in percent.
CONFIDENCE = 95.0
MIN_HEIGHT_M, MAX_HEIGHT_M = 0.1, 1000.0
_SPHERE_MARGIN = 1.006  # distances on the ellipsoid can be this much longer


@dataclass(frozen=True)
class Disc:
    lat: float
    lon: float
    radius_m: float

    def grown(self, by_m: float) -> "Disc":
        return replace(self, radius_m=self.radius_m + by_m)


def disc_of(sent: Sent, name: str) -> Disc:
    """A disc that holds the whole of a GeoLocation."""
    location = parse(sent, GeoLocation, name)
    if location.point and location.region:
        raise PawsError.invalid(f"{name} must have a point or a region, not both")
    if location.point:
        return _around_ellipse(location.point, location.confidence, name)
    if location.region:
        return _around_polygon(location.region)
    raise PawsError.lacking(f"{name}.point")


def _around_ellipse(ellipse: Ellipse, confidence: float, name: str) -> Disc:
    """An ellipse of lower confidence is widened as a Gaussian error would be.

    The factor is that of an error along one axis, which is the largest for any shape.
    """
    radius_m = max(ellipse.semi_major_axis, ellipse.semi_minor_axis)
    if radius_m and confidence < CONFIDENCE:
        if confidence < 1:
            raise PawsError.invalid(f"{name}.confidence is a percentage, and must be at least 1")
        radius_m *= _deviations(CONFIDENCE) / _deviations(confidence)
    return Disc(ellipse.center.latitude, ellipse.center.longitude, radius_m)


def _deviations(confidence: float) -> float:
    return NormalDist().inv_cdf(0.5 + confidence / 200)


def _around_polygon(polygon: Polygon) -> Disc:
    first_lon = polygon.exterior[0].longitude
    lats = [point.latitude for point in polygon.exterior]
    # Counted from the first point, so that a region may lie across the 180th meridian.
    easts = [math.remainder(point.longitude - first_lon, 360) for point in polygon.exterior]
    lat, east = (min(lats) + max(lats)) / 2, (min(easts) + max(easts)) / 2
    radius_m = float(distance_m(lat, east, lats, easts).max()) * _SPHERE_MARGIN
    return Disc(lat, math.remainder(first_lon + east, 360), radius_m)


def height_of(antenna: Antenna, lowest_ground_m: float | None) -> float | None:
    """The greatest height above ground that it may have. The ground is for an AMSL height.

    One that would be under the ground is a wrong reading of GPS, and says nothing.
    """
    height_m = (antenna.height or 0.0) + antenna.height_uncertainty - (lowest_ground_m or 0.0)
    if lowest_ground_m is not None and not height_m > 0:
        return None
    if height_m > MAX_HEIGHT_M:
        raise PawsError.invalid(f"antenna.height is over {MAX_HEIGHT_M:g} m above the ground")
    return max(height_m, MIN_HEIGHT_M)
