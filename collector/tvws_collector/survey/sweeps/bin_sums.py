"""Adds up readings that are the bins of sweeps, into one reading for each channel of each sweep.

A bin's level is the power in the analyser's resolution bandwidth (RBW). It stands for the spectrum
halfway to its neighbours, so it counts by that width over the RBW.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tvws_collector.model.readings import Readings
from tvws_collector.survey.source import FileJob
from tvws_collector.survey.sweeps.channel_power import MAX_BIN_SHARE, MIN_HEARD_SHARE, PARTIAL
from tvws_collector.survey.text.numbers import LEVEL
from tvws_shared.arrays import Bools, Floats, Ints, to_dbm, to_mw
from tvws_shared.errors import TvwsError
from tvws_shared.geo import distance_m
from tvws_shared.profile import Profile
from tvws_shared.reports import Flag

MAX_TRACE_BINS = 1_000_000
# Bins that state no RBW are taken to be as wide as their step. They may be far narrower, and then
# read low, so they carry this calibration error.
UNSTATED_RBW_ERROR_DB = 10.0
# Overlapping hops of one sweep go back by less than this.
_MAX_OVERLAP_MHZ = 2.5
_MAX_MOVE_M = 100.0
# A gap of more steps than this was not heard.
_MAX_GAP_STEPS = 1.5


def plan_of(profile: Profile) -> tuple[Floats, Floats]:
    """The lower edge and the width of each channel, in MHz."""
    low, width = np.array([(c.low_mhz, c.width_mhz) for c in profile.channels]).T
    return low, width


def channel_of(freq_mhz: Floats, profile: Profile) -> Ints:
    """The index in the plan, or -1."""
    low, width = plan_of(profile)
    index = np.searchsorted(low, freq_mhz, side="right") - 1
    return np.where(freq_mhz < (low + width)[index], index, -1)


def sum_sweeps(parts: Iterable[Readings], job: FileJob) -> Iterator[Readings]:
    """For a file that is known to hold sweeps."""
    sums = BinSums(job)
    yield from map(sums.add, parts)
    yield sums.finish()


class BinSums:
    """Takes bins in the order of the file, and holds the last sweep back until it is complete."""

    def __init__(self, job: FileJob) -> None:
        self._job, self._open = job, Readings.of()

    def add(self, bins: Readings) -> Readings:
        bins = self._in_plan(bins)
        if not len(bins):
            return bins
        bins = Readings.concatenate([self._open, bins]) if len(self._open) else bins
        sweep = _sweep_numbers(bins)
        is_open = sweep == sweep[-1]
        if is_open.sum() > MAX_TRACE_BINS:
            raise TvwsError(
                f"{self._job.source.name}: one sweep is over the limit of {MAX_TRACE_BINS:,} bins; "
                "sweep with wider bins"
            )
        self._open = bins.select(is_open)
        return self._summed(bins.select(~is_open), sweep[~is_open])

    def finish(self) -> Readings:
        bins, self._open = self._open, Readings.of()
        return self._summed(bins, np.zeros(len(bins), int))

    def _in_plan(self, bins: Readings) -> Readings:
        profile = self._job.profile
        inside = channel_of(bins.freq_mhz, profile) >= 0
        span = f"{profile.channels[0].low_mhz:g} to {profile.channels[-1].high_mhz:g} MHz"
        what = f"bins outside the channels of profile {profile.name}, {span} (see --profile)"
        self._job.account.count(what, int((~inside).sum()))
        self._job.account.cover(bins.freq_mhz)
        return bins.select(inside)

    def _summed(self, bins: Readings, sweep: Ints) -> Readings:
        if not len(bins):
            return bins
        order = np.lexsort((bins.freq_mhz, sweep))
        bins, sweep = bins.select(order), sweep[order]
        channel = channel_of(bins.freq_mhz, self._job.profile)
        is_first = np.append(True, (np.diff(sweep) != 0) | (np.diff(channel) != 0))
        first, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        last = np.append(first[1:], len(bins)) - 1
        low, width = (edge[channel[first]] for edge in plan_of(self._job.profile))
        step, span = _steps_and_spans(bins.freq_mhz, sweep, group, first, width)
        rbw = np.minimum(
            np.where(np.isnan(bins.bandwidth_mhz), step[group], bins.bandwidth_mhz), width[group]
        )
        heard = np.add.reduceat(span, first)
        # What was not heard is taken to be like the rest. Nothing is ever scaled down.
        weight = span / rbw * np.maximum(width / heard, 1)[group]
        totals = {
            name: to_dbm(np.add.reduceat(to_mw(getattr(bins, name)) * weight, first)).astype("f4")
            for name in ("power_dbm", "noise_dbm", "floor_dbm")
        }
        middle = bins.select((first + last) // 2)
        is_alone = first == last
        # A lone level at a channel's centre, with no bandwidth or the channel's, is the channel's.
        is_channel = (
            is_alone & np.isclose(middle.freq_mhz, low + width / 2) & (step >= 0.99 * width)
        )
        is_channel &= rbw[first] >= MIN_HEARD_SHARE * width
        is_whole = is_channel | (
            (heard >= MIN_HEARD_SHARE * width)
            & (np.maximum(step, np.maximum.reduceat(rbw, first)) <= MAX_BIN_SHARE * width)
        )
        lacks_rbw = np.logical_or.reduceat(np.isnan(bins.bandwidth_mhz), first) & ~is_channel
        ends = (bins.lat[first], bins.lon[first], bins.lat[last], bins.lon[last])
        error_m, moved_m = np.fmax.reduceat(bins.accuracy_m, first), distance_m(*ends) / 2
        sums = replace(
            middle,
            freq_mhz=low + width / 2,
            bandwidth_mhz=width.astype("f4"),
            flags=np.bitwise_or.reduceat(bins.flags, first)
            | np.uint8(Flag.UNCALIBRATED) * ~is_whole,
            uncertainty_db=np.fmax(
                middle.uncertainty_db,
                np.where(lacks_rbw, UNSTATED_RBW_ERROR_DB, np.nan),
                dtype="f4",
            ),
            accuracy_m=np.where(moved_m > 0, np.nan_to_num(error_m) + moved_m, error_m).astype(
                "f4"
            ),
            **totals,  # type: ignore[arg-type]
        )
        # A sweep that stops on a channel's edge says nothing of that channel.
        ends_sweep = np.append(np.diff(sweep[first]) != 0, True)
        kept = ~(is_alone & ends_sweep & (middle.freq_mhz - low < 0.001) & (step < width))
        kept &= LEVEL.admits(sums.power_dbm)
        self._describe(step[kept & ~is_channel], rbw[first][kept & ~is_channel], lacks_rbw[kept])
        self._job.account.count(PARTIAL, int((kept & ~is_whole).sum()))
        return sums.select(kept)

    def _describe(self, step_mhz: Floats, rbw_mhz: Floats, lacks_rbw: Bools) -> None:
        account = self._job.account
        if len(step_mhz) and not account.bins:
            rbw = "not stated" if lacks_rbw.all() else f"of {rbw_mhz[0] * 1e3:.4g} kHz"
            account.bins = f"{np.median(step_mhz) * 1e3:.4g} kHz apart, resolution bandwidth {rbw}"
            account.note(f"its bins ({account.bins}) were summed into channels")
        if lacks_rbw.any():
            account.note(
                "with no resolution bandwidth, bins were taken to be as wide as their step and "
                f"{UNSTATED_RBW_ERROR_DB:g} dB uncertain, so they free next to nothing; "
                "give --rbw-khz"
            )


def _sweep_numbers(bins: Readings) -> Ints:
    """A sweep ends where the frequency comes round again, or the device or the place changes."""
    rise = np.diff(bins.freq_mhz)
    rise *= 1 if (rise > 0).sum() >= (rise < 0).sum() else -1
    moves = np.flatnonzero((np.diff(bins.lat) != 0) | (np.diff(bins.lon) != 0))
    moved_m = np.zeros(len(rise))
    moved_m[moves] = distance_m(
        bins.lat[moves], bins.lon[moves], bins.lat[moves + 1], bins.lon[moves + 1]
    )
    is_later = (moved_m > 0) | (np.abs(np.diff(bins.time_s)) > 0)
    span = float(np.ptp(bins.freq_mhz))
    ends = (rise < -min(_MAX_OVERLAP_MHZ, span / 2)) | ((rise == 0) & is_later & (span == 0))
    # A frequency that comes twice is the join of two hops. Three times, it is being watched.
    repeats = (rise == 0) & is_later
    ends |= repeats & (np.append(False, repeats[:-1]) | np.append(repeats[1:], False))
    ends |= (np.diff(bins.device) != 0) | (moved_m > _MAX_MOVE_M)
    return np.append(0, np.cumsum(ends))


def _steps_and_spans(
    freq_mhz: Floats, sweep: Ints, group: Ints, first: Ints, width_mhz: Floats
) -> tuple[Floats, Floats]:
    """The usual step in each channel of each sweep, and the spectrum that each bin stands for."""
    gaps = np.where(np.diff(sweep) == 0, np.diff(freq_mhz), np.inf)
    below, above = np.append(np.inf, gaps), np.append(gaps, np.inf)
    nearest = np.minimum(*(np.where(gap > 0, gap, np.inf) for gap in (below, above)))
    middle = (first + np.append(first[1:], len(group))) // 2
    step = np.minimum(nearest[np.lexsort((nearest, group))][middle], width_mhz)
    usual = step[group]
    span = sum(np.where(gap <= _MAX_GAP_STEPS * usual, gap, usual) for gap in (below, above)) / 2
    return step, np.minimum(span, width_mhz[group])
