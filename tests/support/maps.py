"""Maps drawn by hand, for testing what is built on them."""

import numpy as np

from tvws_collector.model.area import Area, Cell
from tvws_collector.model.channel_map import ChannelMap, FarGround, State
from tvws_collector.model.prediction import Ground

LAT, LON = 42.3, -83.0


def area_for(profile, name="town", east_m=0.0, north_m=0.0, lat=LAT, lon=LON):
    """A cell, moved that far from the usual centre."""
    lat, lon = Area.around(Cell(name, lat, lon), profile).to_lat_lon(east_m, north_m)
    return Area.around(Cell(name, float(lat), float(lon)), profile)


def drawn_map(area, profile, channel=None, protected=False, state=State.COVERED, **changes):
    """`protected` is an array over the squares, or a function of their east and north."""
    marked = protected(*area.centres_m()) if callable(protected) else protected
    marked = np.broadcast_to(marked, area.shape)
    power = np.where(marked, 10.0, -20.0) + profile.threshold_dbm
    fields = {
        "area": area,
        "channel": profile.channels[0] if channel is None else profile.channel(channel),
        "method": "safe",
        "threshold_dbm": profile.threshold_dbm,
        "power_dbm": power,
        "sigma_db": np.ones(area.shape),
        "upper_dbm": power + 3,
        "state": np.where(marked, state, State.FREE).astype(np.uint8),
        "count": np.ones(area.shape, int),
        "measured_dbm": power,
        "newest_s": None,
        "dropped": {},
        "devices": (),
    }
    return ChannelMap(**fields | changes)


def drawn_far(area, profile, protected=False, station=-1):
    """Far ground. `protected` is as for a map; what lies wholly inside the area is left out."""
    far = area.far(profile)
    east_m, north_m = far.centres_m()
    marked = protected(east_m, north_m) if callable(protected) else protected
    inside = np.maximum(abs(east_m), abs(north_m)) + far.square_m / 2 <= area.half_side_m
    return FarGround(far, marked & ~inside, np.broadcast_to(station, far.shape))


def drawn_ground(area, rise=lambda east_m, north_m: 0 * east_m, average_m=200.0):
    """Terrain that stands `rise` above its average, and is level within each square."""
    east_m, north_m = area.centres_m()
    level_m = average_m + rise(east_m, north_m)
    touched = np.hypot(east_m, north_m) < area.cell_radius_m + area.square_m
    return Ground(area, level_m, level_m, np.where(touched, average_m, np.nan))
