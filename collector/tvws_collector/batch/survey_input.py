"""The two ways to get a survey for `make_map`: from files, or from arrays."""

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
    if not files:
        raise TvwsError("name at least one survey file")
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
    sound = (np.abs(filled["lat"]) <= 90) & (np.abs(filled["lon"]) <= 180)
    sound &= np.isfinite(filled["freq_mhz"] + filled["power_dbm"] + filled.get("flags", 0))
    if not sound.all():
        raise TvwsError(
            f"reading {sound.argmin()} has no possible position, frequency, power or flags; "
            "leave out such rows"
        )
    devices, index = np.unique(names.ravel(), return_inverse=True)
    return Survey(Readings.of(devices.tolist(), device=index, **filled), [])
