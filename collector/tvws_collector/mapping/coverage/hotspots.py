"""Finds loud spots smaller than a square, which the squares' means would average away."""

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.grid import USUAL_SCATTER_DB
from tvws_collector.mapping.prepare.samples import Samples
from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools

CELLS_PER_SIDE = 4
# Readings in one cell count as this many at most, and each as this far over its surroundings:
# neither a parked device nor a few spikes make a hot spot.
MAX_EVIDENCE_PER_CELL = 3
MAX_EXCESS_DB = 18.0
SIGMAS = 5.0
# The top of a spot is higher than its mean over a window.
NEAR_THRESHOLD_DB = 4.0


def hot_squares(samples: Samples, area: Area, threshold_dbm: float) -> Bools:
    """The squares with a spot that stands far over its surroundings and may be covered."""
    side, size = area.side * CELLS_PER_SIDE, area.side**2
    around, count = (
        groups.window_total(groups.total(samples.square, values, size).reshape(area.shape), 3)
        for values in (samples.level_dbm - threshold_dbm, np.ones(len(samples)))
    )
    around_db = groups.ratio(around, count)  # against the threshold
    excess_db = samples.level_dbm - threshold_dbm - around_db.ravel()[samples.square]

    row, column = (
        np.minimum((m + area.half_side_m) / area.square_m * CELLS_PER_SIDE, side - 1).astype(
            np.intp
        )
        for m in (samples.north_m, samples.east_m)
    )
    cell = row * side + column
    in_cell = np.bincount(cell, minlength=side**2)
    evidence = np.minimum(in_cell, MAX_EVIDENCE_PER_CELL)
    capped_db = groups.total(cell, np.clip(excess_db, -MAX_EXCESS_DB, MAX_EXCESS_DB), side**2)
    mean_db = groups.ratio(capped_db, in_cell)
    weight, raised = (
        groups.window_total(layer.reshape(side, side), 3)
        for layer in (evidence, evidence * mean_db)
    )
    spot_db = groups.ratio(raised, weight)
    sure_db = np.where(spot_db * np.sqrt(weight) > SIGMAS * USUAL_SCATTER_DB, spot_db, -np.inf)
    blocks = sure_db.reshape(area.side, CELLS_PER_SIDE, area.side, CELLS_PER_SIDE)
    # A capped excess may be any amount more.
    highest_db = blocks.max(axis=(1, 3))
    return np.asarray(
        (around_db + highest_db > -NEAR_THRESHOLD_DB) | (highest_db > 0.75 * MAX_EXCESS_DB)
    )
