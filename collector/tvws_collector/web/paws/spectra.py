"""Between power per channel, which the service speaks, and PAWS's power per resolution bandwidth.

A level never allows more in a channel than the limit that it came from, and a notified level
is never read as less power than the radio could emit under it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from tvws_collector.web.paws.errors import PawsError
from tvws_collector.web.paws.messages import FrequencyRange, PawsSpectrum, ProfilePoint
from tvws_shared.channels import Channel

# Radios write -999 dBm for "no power".
NO_POWER_DBM = -200.0


def band_of(channel: Channel) -> FrequencyRange:
    return FrequencyRange(float(round(channel.low_mhz * 1e6)), float(round(channel.high_mhz * 1e6)))


def joined(ranges: Iterable[FrequencyRange]) -> list[FrequencyRange]:
    """The same frequencies, as ranges in rising order that neither overlap nor touch."""
    result: list[FrequencyRange] = []
    for each in sorted(ranges, key=lambda each: each.start_hz):
        if result and each.start_hz <= result[-1].stop_hz:
            result[-1] = FrequencyRange(result[-1].start_hz, max(result[-1].stop_hz, each.stop_hz))
        else:
            result.append(each)
    return result


def spectrum_of(
    limits_dbm: Mapping[Channel, float],
    resolution_hz: float,
    usable: Sequence[FrequencyRange],
    least_offset_db: float = 0.0,
) -> PawsSpectrum:
    """A start and a stop point for each channel, within the `usable` ranges, which are joined."""
    profiles: list[list[ProfilePoint]] = []
    for channel in sorted(limits_dbm, key=lambda channel: channel.centre_mhz):
        band = band_of(channel)
        spread_db = 10 * math.log10((band.stop_hz - band.start_hz) / resolution_hz)
        offset_db = math.ceil(100 * max(spread_db, least_offset_db) - 1e-9) / 100
        level_dbm = round(limits_dbm[channel] - offset_db, 2)
        for within in usable:
            start_hz = max(band.start_hz, within.start_hz)
            stop_hz = min(band.stop_hz, within.stop_hz)
            if start_hz < stop_hz:
                if not profiles or profiles[-1][-1].hz != start_hz:
                    profiles.append([])
                profiles[-1] += ProfilePoint(start_hz, level_dbm), ProfilePoint(stop_hz, level_dbm)
    return PawsSpectrum(resolution_hz, profiles)


def notified_dbm(spectra: Sequence[PawsSpectrum], plan: Sequence[Channel]) -> dict[Channel, float]:
    """The power in each channel used. All spectra hold at once, so the lowest figure counts."""
    powers_dbm: dict[Channel, float] = {}
    for spectrum in spectra:
        for channel, power_dbm in _channel_powers_dbm(spectrum, plan).items():
            powers_dbm[channel] = min(power_dbm, powers_dbm.get(channel, math.inf))
    return powers_dbm


def _channel_powers_dbm(spectrum: PawsSpectrum, plan: Sequence[Channel]) -> dict[Channel, float]:
    """The sum over a channel, or the peak if that is more: one narrow carrier can reach it."""
    bands = {channel: band_of(channel) for channel in plan}
    planned = joined(bands.values())
    sum_mw: dict[Channel, float] = defaultdict(float)
    peak_mw: dict[Channel, float] = defaultdict(float)
    for start_hz, stop_hz, level_mw in _steps(spectrum):
        if not any(each.start_hz <= start_hz and stop_hz <= each.stop_hz for each in planned):
            raise PawsError.invalid(
                f"spectra: {start_hz / 1e6:g} to {stop_hz / 1e6:g} MHz is outside the channel plan"
            )
        for channel, band in bands.items():
            if (width_hz := min(stop_hz, band.stop_hz) - max(start_hz, band.start_hz)) > 0:
                sum_mw[channel] += level_mw * width_hz / spectrum.resolution_bw_hz
                peak_mw[channel] = max(peak_mw[channel], level_mw)
    return {c: round(10 * math.log10(max(sum_mw[c], peak_mw[c])), 6) for c in sum_mw}


def _steps(spectrum: PawsSpectrum) -> Iterator[tuple[float, float, float]]:
    """Start, stop and milliwatts of each segment with power. A ramp counts at its higher end."""
    for profile in spectrum.profiles:
        for start, stop in pairwise(profile):
            level_dbm = max(start.dbm, stop.dbm)
            if start.hz < stop.hz and level_dbm > NO_POWER_DBM:
                yield start.hz, stop.hz, 10 ** (level_dbm / 10)
