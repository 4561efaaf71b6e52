"""Where measuring next would free the most spectrum.

A square in doubt is protected, and so holds down the power of every place within range. What
each place of the cell would gain if the doubt were settled is shared out among the doubtful
squares around it, the nearest first, and weighted by the chance that they prove free.
"""

from collections.abc import Mapping

import numpy as np
from scipy import fft, ndimage, special

from tvws_collector.mapping.coverage.classify import BOUND_SIGMAS, bound_sigmas
from tvws_collector.model.area import Area
from tvws_collector.model.channel_map import ChannelMap, State
from tvws_shared.answers import Task
from tvws_shared.arrays import Bools, Floats

MAX_TASKS = 12
# A drive through a place teaches the map about this many squares on either side.
_RADIUS_SQUARES = 7
# Stands in where the completer states no uncertainty.
_DEFAULT_SIGMA_DB = 5.0
# The error of a square's level after a few drives through it.
_VISIT_SIGMA_DB = 1.5
_LEAST_CHANCE = 0.02
_LEAST_VALUE_KM2 = 1e-3


def worth_km2(channel_map: ChannelMap, range_m: float) -> Floats:
    """For each square, the gain to be expected from measuring it."""
    area = channel_map.area
    chance = _chance_of_freeing(channel_map)
    hopeless = channel_map.protected & (chance < _LEAST_CHANCE)
    now = _usefulness(channel_map.protected, area, range_m)
    gain = (_usefulness(hopeless, area, range_m) - now) * area.in_cell(*area.centres_m())
    offset_m = np.arange(1 - area.side, area.side) * area.square_m
    hold = 1 - _usefulness_at(np.hypot(offset_m, offset_m[:, None]), area, range_m)
    blockers = channel_map.protected & ~hopeless
    stake = _spread(gain / np.maximum(_spread(blockers, hold), 0.05), hold)
    return np.asarray(blockers * chance * np.maximum(stake, 0) * (area.square_m / 1000) ** 2)


def best_places(area: Area, worth: Mapping[int, Floats]) -> tuple[Task, ...]:
    """Discs that do not overlap, by falling value. `worth` is by channel."""
    if not worth:
        return ()
    total = np.sum(list(worth.values()), axis=0)
    offset = np.arange(-_RADIUS_SQUARES, _RADIUS_SQUARES + 1)
    away = np.hypot(offset, offset[:, None]) / _RADIUS_SQUARES
    # The rim counts a little less, so that a small patch of doubt lies in the middle of its disc.
    disc = (away <= 1) * (1 - away**2 / 4)
    value = ndimage.convolve(total, disc, mode="constant") * (total > 0)
    east_m, north_m = area.centres_m()
    radius_m, tasks = _RADIUS_SQUARES * area.square_m, list[Task]()
    while len(tasks) < MAX_TASKS and value.max() >= _LEAST_VALUE_KM2:
        best = np.unravel_index(value.argmax(), area.shape)
        apart_m = np.hypot(east_m - east_m[best], north_m - north_m[best])
        each = {number: layer[apart_m <= radius_m].sum() for number, layer in worth.items()}
        channels = tuple(sorted(n for n, part in each.items() if part >= max(each.values()) / 10))
        lat, lon = (round(float(x), 5) for x in area.to_lat_lon(east_m[best], north_m[best]))
        tasks.append(Task(lat, lon, radius_m, round(float(value[best]), 3), channels))
        value[apart_m < 2 * radius_m] = 0
    return tuple(tasks)


def _chance_of_freeing(channel_map: ChannelMap) -> Floats:
    """That a visit brings the bound under the threshold, by narrowing it and moving its middle."""
    before_db = np.maximum(np.nan_to_num(channel_map.sigma_db, nan=_DEFAULT_SIGMA_DB), 1e-3)
    after_db = before_db * _VISIT_SIGMA_DB / np.hypot(before_db, _VISIT_SIGMA_DB)
    covered = channel_map.power_dbm >= channel_map.threshold_dbm
    sigmas = bound_sigmas(channel_map.count > 0, covered, channel_map.area)
    bound_dbm = channel_map.upper_dbm - sigmas * before_db + BOUND_SIGMAS * after_db
    spare_db = channel_map.threshold_dbm - np.maximum(bound_dbm, channel_map.power_dbm)
    chance = np.nan_to_num(special.ndtr(spare_db / np.sqrt(before_db**2 - after_db**2)), nan=0.5)
    # Far from readings the estimate is a guess, and must not rule out a visit. Where sensors
    # cannot clear the channel, more of the same readings will not help.
    state = channel_map.state
    cases = [state == State.TOO_FAR, state == State.POSSIBLY_COVERED]
    return np.asarray(np.select(cases, [np.maximum(chance, 0.1), chance], 0.0))


def _usefulness(protected: Bools, area: Area, range_m: float) -> Floats:
    free = np.pad(~protected, 1)
    distance_m = ndimage.distance_transform_edt(free)[1:-1, 1:-1] * area.square_m
    return _usefulness_at(distance_m, area, range_m)


def _usefulness_at(distance_m: Floats, area: Area, range_m: float) -> Floats:
    """0 on a protected square and 1 at full power, in proportion to the decibels between."""
    part = np.log1p(distance_m / area.square_m) / np.log1p(range_m / area.square_m)
    return np.asarray(np.minimum(part, 1))


def _spread(values: Floats | Bools, kernel: Floats) -> Floats:
    """Convolve with a kernel that is centred, and wide enough to join any two squares."""
    side = len(values)
    shape = (fft.next_fast_len(len(kernel), real=True),) * 2
    whole = fft.irfft2(fft.rfft2(values.astype(float), shape) * fft.rfft2(kernel, shape), shape)
    return np.asarray(whole[side - 1 : 2 * side - 1, side - 1 : 2 * side - 1])
