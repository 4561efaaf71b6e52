"""Maps drawn by hand, for testing what is built on them."""

import numpy as np

from tvws_collector.model.area import Area, Cell
from tvws_collector.model.channel_map import ChannelMap, State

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
