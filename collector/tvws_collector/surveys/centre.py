"""Where a survey is: the cell that its map is made for."""

import numpy as np

from tvws_collector.mapping.area import Area, Cell
from tvws_collector.readings import Readings
from tvws_collector.surveys.options import parse_position
from tvws_shared.arrays import Floats
from tvws_shared.profile import Profile
from tvws_shared.settings import convert

_WILD_SHARE = 0.05
_MIN_REACH_DEGREES = 0.002


def survey_area(readings: Readings, profile: Profile, centre: str | None = None) -> Area:
    """The area of interest around `centre`, given as LAT,LON, or around the readings' middle."""
    lat, lon = (
        middle(readings.lat, readings.lon) if centre is None else parse_position(centre, "--centre")
    )
    return Area.around(convert({"name": "survey", "lat": lat, "lon": lon}, Cell, "centre"), profile)


def middle(lat: Floats, lon: Floats) -> tuple[float, float]:
    """The middle of the box around the positions, leaving out a few that lie far from the rest.

    A box, unlike a mean or median, is not drawn to where the surveyor parked.
    """
    angle = np.radians(lon[:: len(lon) // 10_000 + 1])
    meridian = np.degrees(np.arctan2(np.median(np.sin(angle)), np.median(np.cos(angle))))
    east = _wrapped(lon - meridian)
    near = _near_the_rest(lat, east)
    lat, east = lat[near], east[near]
    centre_lon = _wrapped(meridian + (east.min() + east.max()) / 2)
    return round(float(lat.min() + lat.max()) / 2, 6), round(float(centre_lon), 6)


def _near_the_rest(lat: Floats, east: Floats) -> np.ndarray:
    """Within the central nine tenths of the places visited, widened by their own extent."""
    step = len(lat) // 50_000 + 1
    places = np.unique(np.round(lat[::step] + 1j * east[::step], 4))
    shares = [_WILD_SHARE, 1 - _WILD_SHARE]
    if len(places) < 100:  # too few for a share of them to mean much: let the readings vote
        places, shares = lat + 1j * east, [0.25, 0.75]
    (south, north), (west, far_east) = (
        np.quantile(part, shares, method="nearest") for part in (places.real, places.imag)
    )
    squeeze = max(np.cos(np.radians(south)), 0.01)
    reach = max(north - south, (far_east - west) * squeeze, _MIN_REACH_DEGREES)
    reach *= 0.5 / (shares[1] - shares[0]) ** 3
    within_lat = (lat >= south - reach) & (lat <= north + reach)
    return np.asarray(
        within_lat & (east >= west - reach / squeeze) & (east <= far_east + reach / squeeze)
    )


def _wrapped(degrees: Floats) -> Floats:
    return np.asarray((degrees + 180) % 360 - 180)
