"""Learns each device's gain error from the squares that it shares with others."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from tvws_collector.mapping import groups
from tvws_collector.mapping.prepare.visits import Visits
from tvws_shared.arrays import Bools, Floats, Ints

# Devices whose gain errors lie further apart than this are in different clusters.
CLUSTER_GAP_DB = 3.0
CLUSTER_SIGMAS = 4.2
# A quieter cluster is believed over a louder one only if it is this many times as large.
MAJORITY_TO_FREE = 3
# Deaf devices agree with each other whatever the signal, so hearing nothing counts this little.
SILENT_VOTE = 0.1
# A real signal varies more than this from place to place; a receiver's own noise does not.
SILENT_SPREAD_DB = 1.5
WELL_KNOWN_DB = 1.5
MAX_GAIN_ERROR_DB = 9.0
# Comparisons fix only differences; this weak pull toward 0 dB makes the solution unique.
_RIDGE = 1e-3


@dataclass(frozen=True)
class Gains:
    """Arrays by device."""

    error_db: Floats  # against the cluster that is believed
    information: Floats  # 1 / variance of that; 0 for a device that shares no square
    network: Ints  # devices have the same number if shared squares link them


def learn(visits: Visits, weight: Floats, devices: int) -> Gains:
    """Fit level = square + gain by least squares."""
    square_weight = groups.total(visits.square, weight)
    share = groups.ratio(weight, square_weight[visits.square])
    above_db = (
        visits.level_dbm - groups.total(visits.square, share * visits.level_dbm)[visits.square]
    )
    information = groups.total(visits.device, weight * (1 - share), devices)
    information[information < 1e-9] = 0

    # Visits come in order of square, which is the layout of a compressed sparse row matrix.
    starts = np.r_[0, np.cumsum(np.bincount(visits.square))]
    links = sparse.csr_array(
        (np.sqrt(weight * share), visits.device, starts), (len(square_weight), devices)
    )
    own = groups.total(visits.device, weight, devices) + _RIDGE
    normal = linalg.LinearOperator((devices, devices), lambda g: own * g - links.T @ (links @ g))
    error_db, _ = linalg.cg(
        normal,
        groups.total(visits.device, weight * above_db, devices),
        rtol=1e-4,
        maxiter=200,
        M=sparse.diags_array(1 / (information + _RIDGE)),
    )

    votes = np.where(is_silent(visits, weight, devices), SILENT_VOTE, 1.0)
    network = _networks(visits, weight, devices)
    for number in np.flatnonzero(np.bincount(network) > 1):
        member = network == number
        error_db[member] -= _anchor_db(error_db[member], information[member], votes[member])
    return Gains(error_db, information, network)


def is_silent(visits: Visits, weight: Floats, devices: int) -> Bools:
    """The devices that seem to hear only their own noise."""
    clipped = groups.mean(visits.device, visits.clipped, weight, devices) > 2 / 3
    return np.asarray(clipped | (visits.by_device(weight, devices)[1] < SILENT_SPREAD_DB))


def _networks(visits: Visits, weight: Floats, devices: int) -> Ints:
    square, device = visits.square[weight > 0], visits.device[weight > 0]
    shared = np.flatnonzero(np.diff(square) == 0)
    pairs = (np.ones(len(shared), bool), (device[shared], device[shared + 1]))
    graph = sparse.coo_array(pairs, (devices, devices))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def _anchor_db(error_db: Floats, information: Floats, votes: Floats) -> float:
    """The middle of the loudest cluster that no quieter one outvotes."""
    known = information >= min(WELL_KNOWN_DB**-2, 0.99 * float(np.median(information)))
    # Gains that are poorly known scatter by chance, and chance makes no clusters.
    gap_db = max(CLUSTER_GAP_DB, 3 / np.sqrt(np.median(information[known]) + 1e-9))
    order = np.argsort(error_db[known])
    clusters = _clusters(error_db[known][order], gap_db)
    starts = np.cumsum([0, *map(len, clusters[:-1])])
    support = np.add.reduceat(votes[known][order], starts)
    return float(clusters[np.flatnonzero(MAJORITY_TO_FREE * support > support.max())[-1]].mean())


def _clusters(ordered: Floats, gap_db: float) -> list[Floats]:
    """Divide sorted values at wide gaps, and between heaps that are tight for their distance."""
    if len(ordered) < 2:
        return [ordered]
    cuts = np.flatnonzero(np.diff(ordered) > gap_db) + 1
    if not len(cuts):
        below = np.arange(1, len(ordered))
        share = below / len(ordered)
        apart_db = (ordered.mean() - np.cumsum(ordered)[:-1] / below) / (1 - share)
        within = ordered.var() - share * (1 - share) * apart_db**2
        best = int(np.argmin(within))
        if apart_db[best] < max(gap_db, CLUSTER_SIGMAS * np.sqrt(max(within[best], 0))):
            return [ordered]
        cuts = below[[best]]
    return [cluster for part in np.split(ordered, cuts) for cluster in _clusters(part, gap_db)]


def spread_db(gains: Gains) -> float:
    """How widely the true gains are spread: what their estimates show beyond chance."""
    # A wilder difference is a fault or a change on the air, and no gain.
    linked = (gains.information > 0) & (np.abs(gains.error_db) <= 2 * MAX_GAIN_ERROR_DB)
    if linked.sum() < 2:
        return 0.0
    error_db, chance = gains.error_db[linked], 1 / gains.information[linked]
    weight = (chance + max(float(np.median(error_db**2)), 0.01)) ** -2.0
    return float(np.sqrt(max(np.average(error_db**2 - chance, weights=weight), 0.0)))


def common_variance(gains: Gains, spread_db: float) -> Floats:
    """By device, the variance of the error that its whole network may share."""
    peers = np.bincount(gains.network)[gains.network]
    return np.asarray(spread_db**2 / peers)
