"""Small batches and readings with known contents."""

import time

import numpy as np

from tvws_collector.model.readings import COLUMNS, Readings
from tvws_shared.reports import Batch, Level, Setup, Spot

LAT, LON = 42.35, -83.05  # the middle of a tile


def make_batch(device="pi", batch_id="b1", *, spots=3, time_s=None, lat=LAT, lon=LON):
    """A short walk north, with two channels at each spot."""
    time_s = time.time() - 600 if time_s is None else time_s
    levels = (Level(0, -97.25), Level(1, -60.5, flags=1))
    return Batch(
        device=device,
        id=batch_id,
        bandwidth_mhz=6.0,
        height_m=1.5,
        gain_dbi=2.0,
        setups=(Setup(615.0, -100.0, -110.0, 0.5), Setup(621.0)),
        spots=tuple(Spot(time_s + i / 8, lat + i * 1e-6, lon, 5.0, levels) for i in range(spots)),
    )


def rows_of(parts):
    """Every reading as a row of text, sorted: equal for equal readings in any order or pieces."""
    readings = Readings.concatenate(list(parts))
    columns = [getattr(readings, name).tolist() for name in COLUMNS if name != "device"]
    names = np.array(readings.devices)[readings.device].tolist()
    return sorted(map(repr, zip(names, *columns, strict=True)))
