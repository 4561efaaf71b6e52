"""Maps drawn by hand that rest on a register, and what readings can make of them."""

from dataclasses import replace

import numpy as np

from support.maps import drawn_map
from tvws_collector.model.channel_map import Basis, State, UnlistedTransmitter, Witness
from tvws_collector.model.prediction import ListedStation

JUNE_1_S, DAY_S = 1_780_272_000.0, 86_400.0  # of 2026


def position(area, east_m, north_m=0.0):
    return tuple(map(float, area.to_lat_lon(east_m, north_m)))


def predicted_map(area, profile, channel, edge_m=-1e9, name="WXYZ"):
    """No readings. A station 9 km to the west covers the ground west of `edge_m`."""
    built = drawn_map(area, profile, channel, lambda east_m, _: east_m < edge_m)
    return replace(
        built,
        count=np.zeros(area.shape, int),
        measured_dbm=np.full(area.shape, np.nan),
        basis=np.full(area.shape, Basis.PREDICTION, np.uint8),
        predicted_dbm=built.power_dbm,
        station=np.zeros(area.shape, int),
        stations=(ListedStation(name, *position(area, -9000), channel, 50.0),),
    )


def measured(built, **changes):
    """With a reading in every square, from the first three days of June."""
    fields = {
        "count": np.ones(built.area.shape, int),
        "measured_dbm": built.power_dbm,
        "basis": np.full(built.area.shape, Basis.BOTH, np.uint8),
        "oldest_s": JUNE_1_S,
        "newest_s": JUNE_1_S + 2 * DAY_S,
    }
    return replace(built, **fields | changes)


def witnessed(built, device, east_m, north_m, reach_m):
    east, north = built.area.centres_m()
    heard = np.hypot(east - east_m, north - north_m) < reach_m
    witness = Witness(device, *position(built.area, east_m, north_m), -57.0, reach_m, JUNE_1_S)
    state = np.where(heard, State.LOUD_WITNESS, built.state).astype(np.uint8)
    return measured(built, state=state, witnesses=(witness,))


def with_unlisted(built, east_m, north_m):
    found = UnlistedTransmitter(*position(built.area, east_m, north_m), 600.0, -61.0)
    basis = np.full(built.area.shape, Basis.MEASUREMENT, np.uint8)
    return measured(built, unlisted=found, basis=basis)


def on_one_devices_word(built):
    return measured(built, one_device=~built.protected)
