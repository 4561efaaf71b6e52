"""One station's signal over an area, from a fan of radials across the terrain."""

import math

import numpy as np
from scipy import ndimage

from tvws_collector.model.area import Area
from tvws_collector.prediction.itm.jit import compiled
from tvws_collector.prediction.itm.longley_rice import RECEIVER_HEIGHT_M, losses_along
from tvws_collector.prediction.siting import Site
from tvws_collector.prediction.terrain.surface import HIGH, LOW, Surface
from tvws_collector.prediction.terrain.tiles import STEPS, unwrapped_lat_lon
from tvws_shared.arrays import Bools, Floats, Ints

# Detail matters from this far under the threshold to this far over it.
MATTERS_UNDER_DB, MATTERS_OVER_DB = 35.0, 25.0
# A first look has radials this many times farther apart, and may miss a hilltop by this much.
_COARSER, _COARSE_ALLOWANCE_DB = 8, 10.0
# Latitude and longitude are exact at every so many points of a radial, and linear in between.
_KNOT_EVERY = 64


def signal_over_terrain(
    site: Site, surface: Surface, area: Area, threshold_dbm: float
) -> tuple[Floats, Floats]:
    """The mean and the peak in each square, in dBm."""
    step_m = min(area.square_m / 2, 100.0)
    gap_m = min(area.square_m / 2, max(area.square_m / 3, 160.0))
    block = math.ceil(1.3 * _COARSER * gap_m / area.square_m)  # squares along its side
    blocks = math.ceil(area.side / block)
    fan = site, surface, area, step_m
    everywhere = np.ones((blocks, blocks), bool)
    mean, peak = _sample(*fan, _COARSER * gap_m, block * area.square_m, everywhere)
    # A block that no radial met is NaN, and so is looked at closely.
    most = ndimage.maximum_filter(np.nan_to_num(peak, nan=np.inf), 3) + _COARSE_ALLOWANCE_DB
    least = ndimage.minimum_filter(np.nan_to_num(mean, nan=-np.inf), 3) - _COARSE_ALLOWANCE_DB
    matters = (most > threshold_dbm - MATTERS_UNDER_DB) & (least < threshold_dbm + MATTERS_OVER_DB)
    within = np.ix_(*[np.arange(area.side) // block] * 2)
    mean, most, matters = mean[within], most[within], matters[within]
    if not matters.any():
        return mean, most
    fine_mean, fine_peak = _sample(*fan, gap_m, area.square_m, matters)
    return np.where(matters, fine_mean, mean), np.where(matters, fine_peak, most)


def _sample(
    site: Site,
    surface: Surface,
    area: Area,
    step_m: float,
    gap_m: float,
    bin_m: float,
    wanted: Bools,
) -> tuple[Floats, Floats]:
    """Over bins that start at the area's south-west corner, with radials at most `gap_m` apart."""
    corners_m = area.half_side_m * np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]) - site.place_m
    far_m = abs(corners_m).max() + step_m
    if area.contains(site.place_m.real, site.place_m.imag) or site.nearest_m(area) < gap_m:
        first, last = -math.pi, math.pi
    else:
        turns = np.angle(corners_m / -site.place_m) + np.angle(-site.place_m)
        first, last = turns.min(), turns.max()
    headings = np.exp(1j * np.linspace(first, last, math.ceil((last - first) * far_m / gap_m) + 1))
    # Radials crowd together near the station, so every other one starts halfway out, and so on.
    order = np.arange(len(headings))
    starts_m = np.where(order > 0, far_m / 2 / np.maximum(order & -order, 1), 0.0)
    starts_m[-1] = 0.0
    along_m = np.arange(far_m / step_m // _KNOT_EVERY + 2) * _KNOT_EVERY * step_m
    knots_m = site.place_m + np.outer(headings, along_m)
    lats, lons = unwrapped_lat_lon(area, knots_m.real, knots_m.imag)
    origin = (site.place_m + area.half_side_m * (1 + 1j)) / bin_m
    count, total, peak = np.zeros((3, *wanted.shape))
    peak -= np.inf
    # A sample speaks for the ground halfway to the next, which may be in another square.
    spill, size = max(step_m, gap_m) / 2 / bin_m, 2 * area.half_side_m / bin_m
    for heading, start_m, lat, lon, eirp_dbm in zip(
        headings, starts_m, lats, lons, site.eirp_dbm(headings), strict=True
    ):
        stride, span = heading * step_m / bin_m, (start_m / step_m, far_m / step_m)
        masts = _receivers(origin, stride, *span, size, spill, wanted)
        if len(masts):
            heights = _profile(surface.posts, surface.slots, lat, lon, masts)
            losses = losses_along(heights, step_m, site.wave, site.mast_m, masts)
            _gather(origin, stride, masts, eirp_dbm - losses, spill, count, total, peak)
    with np.errstate(invalid="ignore"):
        return total / count, np.where(count > 0, peak, np.nan)


@compiled
def _receivers(
    origin: complex,
    stride: complex,
    first: float,
    last: float,
    size: float,
    spill: float,
    wanted: Bools,
) -> Floats:
    """A mast at each point of the radial that is in or beside a wanted bin, up to the last."""
    masts, end, top = np.zeros(int(last) + 1), 0, len(wanted) - 1
    for i in range(max(int(first), 1), len(masts)):
        x, y = origin.real + i * stride.real, origin.imag + i * stride.imag
        if min(x, y) > -spill and max(x, y) < size + spill:
            west, east = max(int(x - spill), 0), min(int(x + spill), top)
            south, north = max(int(y - spill), 0), min(int(y + spill), top)
            west, south = min(west, top), min(south, top)
            if (
                wanted[south, west]
                | wanted[south, east]
                | wanted[north, west]
                | wanted[north, east]
            ):
                masts[i], end = RECEIVER_HEIGHT_M, i + 1
    return masts[:end]


@compiled
def _profile(posts: Ints, slots: Ints, lats: Floats, lons: Floats, masts: Floats) -> Floats:
    """The ground along a radial. A mast that stands in a void is raised to the HIGH surface."""
    heights, height = np.empty(len(masts)), 0.0
    for i in range(len(masts)):
        knot, share = i // _KNOT_EVERY, i % _KNOT_EVERY / _KNOT_EVERY
        lat = lats[knot] + share * (lats[knot + 1] - lats[knot]) + 90
        lon = lons[knot] + share * (lons[knot + 1] - lons[knot]) + 540
        south, west = int(lat), int(lon)
        low, high = slots[LOW, south, west % 360], slots[HIGH, south, west % 360]
        # Only the outermost radials can graze a tile that is not loaded. They keep their height.
        if low >= 0:
            row, column = (south + 1 - lat) * STEPS, (lon - west) * STEPS
            height = _between_posts(posts, low, row, column)
            if high != low and masts[i] > 0:
                masts[i] += _between_posts(posts, high, row, column) - height
        heights[i] = height
    return heights


@compiled
def _between_posts(posts: Ints, slot: int, row: float, column: float) -> float:
    """Never under sea level, since some tiles hold the depth of the sea."""
    r, c = min(int(row), STEPS - 1), min(int(column), STEPS - 1)
    down, across = row - r, column - c
    upper = posts[slot, r, c] * (1 - across) + posts[slot, r, c + 1] * across
    lower = posts[slot, r + 1, c] * (1 - across) + posts[slot, r + 1, c + 1] * across
    return float(max(upper + down * (lower - upper), 0.0))


@compiled
def _gather(
    origin: complex,
    stride: complex,
    masts: Floats,
    levels: Floats,
    spill: float,
    count: Floats,
    total: Floats,
    peak: Floats,
) -> None:
    side = len(peak)
    for i in range(len(masts)):
        if masts[i] > 0:
            x, y = origin.real + i * stride.real, origin.imag + i * stride.imag
            if min(x, y) >= 0 and max(x, y) < side:
                count[int(y), int(x)] += 1
                total[int(y), int(x)] += levels[0, i]
            for row in range(max(int(y - spill), 0), min(int(y + spill) + 1, side)):
                for column in range(max(int(x - spill), 0), min(int(x + spill) + 1, side)):
                    peak[row, column] = max(peak[row, column], levels[1, i])
