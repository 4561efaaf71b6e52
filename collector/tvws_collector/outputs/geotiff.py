"""One channel's map as a GeoTIFF in the area's own projection, so nothing is resampled."""

from pathlib import Path

import numpy as np
import tifffile

from tvws_collector.model.area import Area
from tvws_collector.outputs.layers import ChannelLayers

_PIXEL_SCALE, _TIE_POINT, _KEY_DIRECTORY, _DOUBLE_PARAMETERS = 33550, 33922, 34735, 34736
_GDAL_METADATA, _GDAL_NO_DATA = 42112, 42113
_USER_DEFINED = 32767


def write_geotiff(path: Path, layers: ChannelLayers) -> None:
    built, area = layers.map, layers.map.area
    bands = {
        "power_dbm": built.power_dbm,
        "sigma_db": built.sigma_db,
        "space": layers.space,
        "mpep_dbm": layers.mpep_dbm,
        "readings": built.count,
    }
    names = "".join(
        f'<Item name="DESCRIPTION" sample="{index}" role="description">{name}</Item>'
        for index, name in enumerate(bands)
    )
    keys, parameters = _geo_keys(area)
    tifffile.imwrite(
        path,
        np.array(list(bands.values()), np.float32)[:, ::-1],  # a picture's first row is northmost
        photometric="minisblack",
        planarconfig="separate",
        compression="zlib",
        compressionargs={"level": 1},
        metadata=None,
        software="tvws",
        extratags=[
            (_PIXEL_SCALE, "d", 3, (area.square_m, area.square_m, 0), True),
            (_TIE_POINT, "d", 6, (0, 0, 0, -area.half_side_m, area.half_side_m, 0), True),
            (_KEY_DIRECTORY, "H", len(keys), keys, True),
            (_DOUBLE_PARAMETERS, "d", len(parameters), parameters, True),
            (_GDAL_METADATA, "s", 0, f"<GDALMetadata>{names}</GDALMetadata>", True),
            (_GDAL_NO_DATA, "s", 0, "nan", True),
        ],
    )


def _geo_keys(area: Area) -> tuple[list[int], list[float]]:
    """The GeoTIFF 1.0 key directory, and the numbers that it points to."""
    codes = {
        1024: 1,  # a projected model
        1025: 1,  # a pixel is an area
        2048: 4326,  # on WGS 84
        3072: _USER_DEFINED,  # the coordinate system
        3074: _USER_DEFINED,  # its projection
        3075: 14,  # stereographic
        3076: 9001,  # in metres
    }
    # False easting and northing, the centre, and the scale there.
    numbers = {3082: 0.0, 3083: 0.0, 3088: area.lon, 3089: area.lat, 3092: 1.0}
    keys = [1, 1, 0, len(codes) + len(numbers)]
    for key, code in codes.items():
        keys += [key, 0, 1, code]
    for index, key in enumerate(numbers):
        keys += [key, _DOUBLE_PARAMETERS, 1, index]
    return keys, list(numbers.values())
