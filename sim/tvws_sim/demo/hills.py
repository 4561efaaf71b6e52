"""Generated hills, written as the elevation tiles that a collector would be given for real ones."""

import itertools
import math
from pathlib import Path

import numpy as np
from scipy import ndimage

from tvws_collector.model.area import Area

_NODES = 1201  # along a degree, as in SRTM's tiles of 3 seconds
_VALLEY_M = 400.0
# The width in nodes and the height in metres, one standard deviation, of hills and of knolls.
_RELIEF = ((22.0, 28.0), (6.0, 8.0))
# A ridge runs from north to south, this far west of the town.
_RIDGE_WEST_M, _RIDGE_WIDTH_M, _RIDGE_HEIGHT_M = 11_000.0, 2200.0, 220.0


def write_hills(folder: Path, area: Area) -> None:
    """The tile that holds the area's centre, in America, and its mirror images all around it."""
    south, west = math.floor(area.lat), math.floor(area.lon)
    rng = np.random.default_rng(1)
    height_m = np.full((_NODES, _NODES), _VALLEY_M)
    for width, spread_m in _RELIEF:
        waves = np.fft.rfft2(rng.standard_normal((1280, 1280)))
        surface = np.fft.irfft2(ndimage.fourier_gaussian(waves, width, 1280))[:_NODES, :_NODES]
        height_m += spread_m * surface / surface.std()
    east_m, _ = area.to_local(np.full(_NODES, area.lat), np.linspace(west, west + 1, _NODES))
    height_m += _RIDGE_HEIGHT_M * np.exp(-0.5 * ((east_m + _RIDGE_WEST_M) / _RIDGE_WIDTH_M) ** 2)
    folder.mkdir(parents=True, exist_ok=True)
    for up, right in itertools.product((-1, 0, 1), repeat=2):
        tile = height_m[:: -1 if up else 1, :: -1 if right else 1].round().astype(">i2")
        tile.tofile(folder / f"N{south + up:02}W{-west - right:03}.hgt")
