"""The two ways to get a survey for `make_map`: from files, or from arrays."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from tvws_collector.model.readings import COLUMNS, UNNAMED_DEVICE, Readings
from tvws_collector.survey.load import Survey, load_survey
from tvws_collector.survey.stated import survey_options
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile

_REQUIRED = ("lat", "lon", "freq_mhz", "power_dbm", "flags")
_RANGES = {
    "lat": (-90, 90),
    "lon": (-180, 180),
    "freq_mhz": (1, 6000),
    "time_s": (0, 1e10),
    "uncertainty_db": (0, 100),
    "height_m": (0, 1000),
    "gain_dbi": (-40, 40),
    "accuracy_m": (0, 1e7),
    "bandwidth_mhz": (1e-4, 100),
    "flags": (0, 255),
} | dict.fromkeys(("power_dbm", "noise_dbm", "floor_dbm"), (-200, 100))


class ReadingFlags(TypedDict, total=False):
    """The flags of `map` that say how to read files."""

    columns: Mapping[str, str | int]
    encoding: str
    timezone: str
    date_order: str
    level_offset_db: float
    level_unit: str
    rbw_khz: float
    track: str | Path
    track_timezone: str
    sites: str | Path
    position: tuple[float, float]
    device: str
    freq_mhz: float
    sensor_height_m: float
    sensor_gain_dbi: float


def read_survey(
    *files: str | Path, profile: str | None = None, **flags: Unpack[ReadingFlags]
) -> Survey:
    """Read any files that `tvws-collector map` reads. The keywords are its flags of that name.

    The profile gives the channels into which spectra are summed.
    """
    if not files or not all(isinstance(file, str | os.PathLike) for file in files):
        raise TvwsError("name each survey file as an argument: read_survey(*paths)")
    options = survey_options(**flags)
    return load_survey(
        list(map(Path, files)), load_profile(profile, freq_mhz=options.freq_mhz), options
    )


def survey_from_arrays(
    lat: ArrayLike,
    lon: ArrayLike,
    freq_mhz: ArrayLike,
    power_dbm: ArrayLike,
    *,
    device: ArrayLike = UNNAMED_DEVICE,
    **columns: ArrayLike,
) -> Survey:
    """One value stands for a whole column. The other columns are those of a readings CSV, with
    `time_s` in Unix seconds."""
    if unknown := columns.keys() - COLUMNS.keys():
        raise TvwsError(f"there is no column {min(unknown)!r}; there are {', '.join(COLUMNS)}")
    given = dict(lat=lat, lon=lon, freq_mhz=freq_mhz, power_dbm=power_dbm, **columns)
    try:
        if any(np.asarray(column).dtype.kind in "mMO" for column in columns.values()):
            raise ValueError("a column holds dates or objects; time_s is in Unix seconds")
        names, *numbers = np.broadcast_arrays(
            np.asarray(device, str), *(np.asarray(column, float) for column in given.values())
        )
    except (ValueError, TypeError) as error:
        raise TvwsError(f"the columns must be numbers, and equally long: {error}") from error
    filled = {name: column.ravel() for name, column in zip(given, numbers, strict=True)}
    for name, column in filled.items():
        low, high = _RANGES[name]
        wrong = (column < low) | (column > high) | (np.isnan(column) & (name in _REQUIRED))
        if wrong.any():
            raise TvwsError(
                f"reading {wrong.argmax()} has {name} {column[wrong][0]:g}, which must be from "
                f"{low:g} to {high:g}; correct such rows, or leave them out"
            )
    devices, index = np.unique(names.ravel(), return_inverse=True)
    return Survey(Readings.of(devices.tolist(), device=index, **filled), [])
