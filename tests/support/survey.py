"""A small cell, and readings of it, for testing the mapping steps."""

import numpy as np

from support.clearance import ClearanceTable
from tvws_collector.mapping.coverage.mpep import mpep_dbm
from tvws_collector.mapping.pipeline import build_map
from tvws_collector.model.area import Area
from tvws_collector.model.readings import Readings
from tvws_collector.settings.method import Method
from tvws_shared.profile import load_profile

PROFILE = load_profile("paper")
THRESHOLD = PROFILE.threshold_dbm
AREA = Area("small", 42.3, -83.05, 800.0, 80.0, 30)
NOW = 1.8e9
DAY = 86_400.0


def places(count, seed=0, reach=1199.0):
    return np.random.default_rng(seed).uniform(-reach, reach, (2, count))


def readings_at(east, north, above_db, *, devices=8, prefix="unit", seed=0, scatter=5.5, **columns):
    """Readings `above_db` over the threshold, dealt to the devices in turn."""
    lat, lon = AREA.to_lat_lon(east, north)
    shadowing = np.random.default_rng(seed + 1000).normal(0, scatter, len(lat))
    usual = {
        "freq_mhz": 615.0,
        "power_dbm": THRESHOLD + above_db + shadowing,
        "device": np.arange(len(lat)) % devices,
    }
    names = [f"{prefix}-{number}" for number in range(devices)]
    return Readings.of(names, lat=lat, lon=lon, **usual | columns)


def slope(east):
    """Covered east of 400 m."""
    return (east - 400) / 100


def mapped(*parts, method=None, profile=PROFILE, **options):
    readings = Readings.concatenate(parts)
    return build_map(readings, AREA, profile.channels[0], profile, method or Method(), **options)


def grants(found, east, north, error_m=0.0):
    clearance = ClearanceTable(AREA, found.protected_parts, found.edge_error_m).look_up(
        east, north, error_m
    )
    return mpep_dbm(clearance.distance_m, PROFILE.link, 615.0)


def state_at(found, east, north):
    return found.state[AREA.square_of(east, north)]


def discounted(found):
    return {verdict.device: verdict.reason for verdict in found.devices if not verdict.trusted}
