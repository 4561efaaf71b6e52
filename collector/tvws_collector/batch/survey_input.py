"""The two ways to get a survey for `make_map`: from files, or from arrays."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tvws_collector.model.readings import COLUMNS, UNNAMED_DEVICE, Readings
from tvws_collector.survey.load import Survey, load_survey
from tvws_collector.survey.options import SurveyOptions, parse_columns, parse_timezone
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile


def read_survey(
    *files: str | Path,
    profile: str | None = None,
    freq_mhz: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    timezone: str | None = None,
    track: str | Path | None = None,
    position: tuple[float, float] | None = None,
    level_offset_db: float | None = None,
    sensor_height_m: float | None = None,
    sensor_gain_dbi: float | None = None,
) -> Survey:
    """Read any files that `tvws-collector map` reads. The arguments are its flags of that name.

    The profile gives the channels into which spectra are summed.
    """
    if not files:
        raise TvwsError("name at least one survey file")
    options = SurveyOptions(
        columns=parse_columns([f"{field}={name}" for field, name in (columns or {}).items()]),
        timezone=parse_timezone(timezone) if timezone else None,
        track=Path(track) if track else None,
        position=position,
        level_offset_db=level_offset_db,
        freq_mhz=freq_mhz,
        height_m=sensor_height_m,
        gain_dbi=sensor_gain_dbi,
    )
    return load_survey(list(map(Path, files)), load_profile(profile, freq_mhz=freq_mhz), options)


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
