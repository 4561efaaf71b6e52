"""From visits to squares: a mean for each, and how far that mean can be trusted."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tvws_collector.mapping import groups
from tvws_collector.mapping.complete import censored
from tvws_collector.mapping.prepare.visits import Visits
from tvws_collector.model.area import Area
from tvws_shared.arrays import Floats

# The scatter of single readings until the data show their own: ordinary location variability.
USUAL_SCATTER_DB = 5.5
MIN_SCATTER_DB = 0.5
LEVEL_BAND_DB = 3.0
# A band of levels needs this many readings before its own scatter counts as much as the rest.
POOLED_READINGS = 200


@dataclass(frozen=True)
class Squares:
    """Arrays of the area's shape. Means are NaN, and sums 0, where nothing was measured."""

    count: Floats
    evidence: Floats
    most_evidence: Floats
    plain_mean_dbm: Floats  # every reading alike, as in the paper
    mean_dbm: Floats  # weighted by evidence
    variance: Floats  # of the readings about `mean_dbm`, in dB²
    scatter: Floats  # the variance that readings usually have at this level
    clipped: Floats  # the share under the floor, which stand in the means as the floor
    floor_dbm: Floats  # of those
    margin_db: Floats
    east_m: Floats  # where the readings lie, on average
    north_m: Floats

    def fill(self, layer: Floats) -> Floats:
        """Give each square the layer's value at the nearest measured one."""
        row, column = ndimage.distance_transform_edt(
            self.count == 0, return_distances=False, return_indices=True
        )
        return np.asarray(layer[row, column])

    @property
    def noise(self) -> Floats:
        """The sampling variance of `mean_dbm`."""
        return groups.ratio(self.scatter, self.evidence, np.inf)

    @property
    def least_noise(self) -> Floats:
        """The least that it could be. To assume more would explain real roughness away."""
        return groups.ratio(self.scatter, self.most_evidence, np.inf)


def grid(visits: Visits, area: Area) -> Squares:
    size, square = area.side**2, visits.square
    count = groups.total(square, visits.count, size)
    evidence = groups.total(square, visits.evidence, size)
    most_evidence = groups.total(square, visits.most_evidence, size)
    share = visits.evidence / evidence[square]

    def mean(values: Floats, weight: Floats = share) -> Floats:
        return np.where(count > 0, groups.total(square, weight * values, size), np.nan)

    mean_dbm = mean(visits.level_dbm)
    variance = mean(visits.variance + (visits.level_dbm - mean_dbm[square]) ** 2)
    layers = (
        count,
        evidence,
        most_evidence,
        mean(visits.level_dbm, visits.count / count[square]),
        mean_dbm,
        variance,
        _usual_scatter(mean_dbm, variance, most_evidence, mean(visits.clipped)),
        mean(visits.clipped),
        groups.mean(square, visits.floor_dbm, share * visits.clipped, size),
        mean(visits.margin_db),
        mean(visits.east_m),
        mean(visits.north_m),
    )
    return Squares(*(layer.reshape(area.shape) for layer in layers))


def _usual_scatter(mean_dbm: Floats, variance: Floats, evidence: Floats, clipped: Floats) -> Floats:
    """Pool the variance over squares of like level, allowing for what a floor cuts off."""
    # Two readings' worth may be one spot, which says nothing of how places differ.
    telling = evidence > 2
    squares, freedom = (variance * evidence)[telling], evidence[telling] - 1
    freedom = freedom * censored.variance_left(clipped[telling])
    pooled = (squares.sum() + 5 * USUAL_SCATTER_DB**2) / (freedom.sum() + 5)
    scatter = np.full(len(mean_dbm), pooled)
    if telling.any():
        bands, band = groups.relabel(np.floor(mean_dbm[telling] / LEVEL_BAND_DB).astype(np.intp))
        in_band = groups.total(band, squares) + POOLED_READINGS * pooled
        by_band = in_band / (groups.total(band, freedom) + POOLED_READINGS)
        scatter = np.interp(mean_dbm, (bands + 0.5) * LEVEL_BAND_DB, by_band)
    return np.asarray(np.fmax(scatter, MIN_SCATTER_DB**2))
