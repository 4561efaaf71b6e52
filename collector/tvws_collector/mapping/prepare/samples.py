"""Readings of one channel in one area, turned into TV signal levels at the protected aerial."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields

import numpy as np

from tvws_collector.model.area import Area
from tvws_collector.model.readings import Readings
from tvws_shared.arrays import Bools, Floats, Ints, to_dbm, to_mw
from tvws_shared.channels import Channel
from tvws_shared.profile import Profile
from tvws_shared.propagation import height_loss_db
from tvws_shared.reports import Flag

# A reading that states its noise but no floor is believed down to this far under the noise.
FLOOR_UNDER_NOISE_DB = 10.0
# A stated calibration error counts this many times over: one-sided 99%.
CALIBRATION_SIGMAS = 2.33
# A total power further under the stated noise shows that figure to be wrong.
MAX_UNDER_NOISE_DB = 3.0
MAX_POSITION_ERROR_M = 100.0
DAY_S = 86_400.0
PLAUSIBLE_DBM = (-200.0, 100.0)


@dataclass(frozen=True)
class Samples:
    east_m: Floats
    north_m: Floats
    square: Ints  # row * side + column
    device: Ints
    time_s: Floats
    fresh: Floats  # its weight for its age, from 1 down
    level_dbm: Floats
    clipped: Bools  # under the sensor's floor, so `level_dbm` is that floor: an upper bound
    floor_dbm: Floats  # far under any level if the sensor states none
    states_floor: Bools
    margin_db: Floats  # for calibration error
    doubtful: Bools  # may protect a place, never free one

    def __len__(self) -> int:
        return len(self.square)

    def select(self, which: Bools) -> "Samples":
        if which.all():
            return self
        return Samples(*(getattr(self, field.name)[which] for field in fields(self)))


def take_samples(
    readings: Readings,
    area: Area,
    channel: Channel,
    profile: Profile,
    half_life_days: float,
    now_s: float | None,
    dropped: Counter[str],
) -> Samples:
    """Pick the readings that concern this map, counting the impossible ones in `dropped`."""
    readings = _keep(
        readings, (readings.freq_mhz >= channel.low_mhz) & (readings.freq_mhz < channel.high_mhz)
    )
    possible = (
        (np.abs(readings.lat) <= 90)
        & (np.abs(readings.lon) <= 180)
        & (readings.power_dbm >= PLAUSIBLE_DBM[0])
        & (readings.power_dbm <= PLAUSIBLE_DBM[1])
    )
    dropped["impossible position or power"] += int(np.sum(~possible))
    readings = _keep(readings, possible)
    east_m, north_m = _project(readings, area)
    inside = area.contains(east_m, north_m)
    dropped["outside the area"] += int(np.sum(~inside))
    readings, east_m, north_m = _keep(readings, inside), east_m[inside], north_m[inside]

    signal_dbm, floor_dbm = _signal_and_floor_dbm(readings)
    clipped = signal_dbm <= floor_dbm + 0.005
    referral_db = _referral_db(readings, channel, profile)
    level_dbm = np.maximum(signal_dbm, floor_dbm) + referral_db
    stated_db = CALIBRATION_SIGMAS * readings.uncertainty_db.astype(float)
    margin_db = np.fmax(stated_db, profile.sensing.calibration_floor_db)
    # To clear a channel, a sensor that states no floor is believed only down to its noise.
    sure_dbm = np.where(np.isnan(readings.floor_dbm), readings.noise_dbm, floor_dbm)
    doubtful = (
        (readings.flags & (0xFF ^ int(Flag.PILOT)) != 0)
        | (readings.accuracy_m > MAX_POSITION_ERROR_M)
        | (readings.power_dbm < readings.noise_dbm - MAX_UNDER_NOISE_DB)
        | (
            (signal_dbm <= sure_dbm + 0.005)
            & (sure_dbm + referral_db + margin_db >= profile.threshold_dbm)
        )
    )
    row, column = area.square_of(east_m, north_m)
    return Samples(
        east_m=east_m,
        north_m=north_m,
        square=row * area.side + column,
        device=readings.device.astype(np.intp),
        time_s=readings.time_s,
        fresh=_freshness(readings.time_s, half_life_days, now_s),
        level_dbm=level_dbm,
        clipped=clipped,
        floor_dbm=floor_dbm + referral_db,
        states_floor=np.isfinite(readings.floor_dbm),
        margin_db=margin_db,
        doubtful=doubtful,
    )


def _project(readings: Readings, area: Area) -> tuple[Floats, Floats]:
    """PROJ leaves the interpreter free, so many positions are done in two halves at once."""
    lat, lon, half = readings.lat, readings.lon, len(readings) // 2
    if half < 50_000:
        return area.to_local(lat, lon)
    with ThreadPoolExecutor(1) as beside:
        first = beside.submit(area.to_local, lat[:half], lon[:half])
        rest = area.to_local(lat[half:], lon[half:])
    east_m, north_m = map(np.concatenate, zip(first.result(), rest, strict=True))
    return east_m, north_m


def _freshness(time_s: Floats, half_life_days: float, now_s: float | None) -> Floats:
    """1 for the first day, then halving with each half-life. With no date, nothing fades."""
    days_over = np.fmax(((np.nan if now_s is None else now_s) - time_s) / DAY_S - 1, 0)
    return np.asarray(np.maximum(np.exp2(-days_over / half_life_days), 1e-6))


def _keep(readings: Readings, which: Bools) -> Readings:
    return readings if which.all() else readings.select(which)


def _signal_and_floor_dbm(readings: Readings) -> tuple[Floats, Floats]:
    """What is left when the noise is removed in milliwatts, and the least that can be measured."""
    noise_dbm = readings.noise_dbm
    signal_dbm = to_dbm(to_mw(readings.power_dbm) - np.nan_to_num(to_mw(noise_dbm)))
    floor_dbm = np.where(
        np.isnan(readings.floor_dbm), noise_dbm - FLOOR_UNDER_NOISE_DB, readings.floor_dbm
    )
    return signal_dbm, np.nan_to_num(floor_dbm, nan=2 * PLAUSIBLE_DBM[0])


def _referral_db(readings: Readings, channel: Channel, profile: Profile) -> Floats:
    """From the sensor's antenna and bandwidth to a 0 dBi aerial and the whole channel."""
    sensing = profile.sensing
    part_db = np.fmax(to_dbm(channel.width_mhz / np.maximum(readings.bandwidth_mhz, 1e-4)), 0)
    referral_db: Floats = part_db - np.nan_to_num(readings.gain_dbi)
    if sensing.clutter_height_m is not None:
        height_m = np.nan_to_num(readings.height_m, nan=sensing.default_height_m)
        referral_db += height_loss_db(height_m, channel.centre_mhz, sensing.clutter_height_m)
    return referral_db
