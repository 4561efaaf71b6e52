"""Finds districts in which the devices fall into a louder and a quieter camp."""

import numpy as np

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.visits import Visits
from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats, Ints

SIDE = 6  # in squares; the districts are laid out twice, half a side apart
# Honest devices differ by less than this between places, beyond their gains.
MIN_LIE_DB = 2.0


def outvoted_visits(visits: Visits, above_db: Floats, weight: Floats, area: Area) -> Bools:
    """Those of a quiet device, in or next to a disputed district.

    `above_db` is each visit's level less its square's, and `weight` 1 / the variance of that.
    """
    row, column = np.divmod(visits.square, area.side)
    devices = int(visits.device.max(initial=0)) + 1
    outvoted = np.zeros(len(visits), bool)
    across = area.side // SIDE + 3
    for shift in (0, SIDE // 2):
        key = ((row + shift) // SIDE * across + (column + shift) // SIDE) * devices + visits.device
        keys, label = groups.relabel(key)
        district, precision = keys // devices, groups.total(label, weight)
        offset_db = groups.ratio(groups.total(label, weight * above_db), precision)
        if not _quiet_camp(district, offset_db, precision).any():
            continue
        # At a cliff even one device's visits disagree, and differences between devices mean less.
        within = groups.total(district[label], weight * (above_db - offset_db[label]) ** 2)
        freedom = groups.total(district[label], weight > 0) - groups.total(district, precision > 0)
        precision /= np.maximum((within + 20) / (freedom + 20), 1)[district]
        quiet = _quiet_camp(district, offset_db, precision)
        steps = np.add.outer([-across, 0, across], [-1, 0, 1]).ravel() * devices
        outvoted |= np.isin(keys, np.add.outer(keys[quiet], steps))[label]
    return outvoted


def _quiet_camp(district: Ints, offset_db: Floats, precision: Floats) -> Bools:
    """Split each district's devices at their mean for as long as the louder part disagrees."""
    quiet = np.zeros(len(district), bool)
    open_to_dispute = precision > 0
    while open_to_dispute.any():
        weight = precision * open_to_dispute
        away_db = offset_db - groups.mean(district, offset_db, weight)[district]
        chi_square = groups.total(district, weight * away_db**2)
        freedom = groups.total(district, open_to_dispute) - 1
        spread = groups.ratio(chi_square - freedom, groups.total(district, weight))
        disputed = (groups.excess_sigmas(chi_square, freedom) > groups.SURE_SIGMAS) & (
            spread > MIN_LIE_DB**2
        )
        open_to_dispute &= disputed[district]
        quiet |= open_to_dispute & (away_db < 0)
        open_to_dispute &= ~quiet
    return quiet
