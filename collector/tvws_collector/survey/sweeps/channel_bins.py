"""The arithmetic of adding bins up into channels, for many sweeps at once.

A bin's level is the power in the analyser's resolution bandwidth (RBW). It stands for the spectrum
halfway to its neighbours, so it counts by that width over the RBW.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from tvws_collector.model.readings import Readings
from tvws_collector.survey.sweeps.channel_power import MAX_BIN_SHARE, MIN_HEARD_SHARE
from tvws_shared.arrays import Bools, Floats, Ints, to_dbm, to_mw
from tvws_shared.geo import distance_m
from tvws_shared.profile import Profile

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


class ChannelBins:
    """Bins in groups, one for each channel of each sweep. Only `rbw_mhz` is by bin, not group."""

    def __init__(self, bins: Readings, sweep: Ints, profile: Profile) -> None:
        order = np.lexsort((bins.freq_mhz, sweep))
        self._bins, self._sweep = bins.select(order), sweep[order]
        channel = channel_of(self._bins.freq_mhz, profile)
        is_first = np.append(True, (np.diff(self._sweep) != 0) | (np.diff(channel) != 0))
        self.first, self._group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        self._last = np.append(self.first[1:], len(bins)) - 1
        self._low_mhz, self.width_mhz = (edge[channel[self.first]] for edge in plan_of(profile))
        self.step_mhz, self._span_mhz = self._steps_and_spans()
        self._heard_mhz = np.add.reduceat(self._span_mhz, self.first)
        stated_mhz = self._bins.bandwidth_mhz
        rbw_mhz = np.where(np.isnan(stated_mhz), self.step_mhz[self._group], stated_mhz)
        self.rbw_mhz: Floats = np.minimum(rbw_mhz, self.width_mhz[self._group])
        self.lacks_rbw: Bools = np.logical_or.reduceat(np.isnan(stated_mhz), self.first)
        self.is_alone: Bools = self.first == self._last

    @property
    def is_whole(self) -> Bools:
        """Enough of the channel was heard, in bins that do not mix it with its neighbours."""
        widest_mhz = np.maximum(self.step_mhz, np.maximum.reduceat(self.rbw_mhz, self.first))
        is_fine = widest_mhz <= MAX_BIN_SHARE * self.width_mhz
        return np.asarray(is_fine & (self._heard_mhz >= MIN_HEARD_SHARE * self.width_mhz))

    @property
    def is_only_an_edge(self) -> Bools:
        """A sweep that stops on a channel's edge says nothing of that channel."""
        ends_sweep = np.append(np.diff(self._sweep[self.first]) != 0, True)
        is_on_edge = self._bins.freq_mhz[self.first] - self._low_mhz < 0.001
        return np.asarray(
            self.is_alone & ends_sweep & is_on_edge & (self.step_mhz < self.width_mhz)
        )

    def sums(self) -> Readings:
        """What was not heard is taken to be like the rest. Nothing is ever scaled down."""
        bins, first, last = self._bins, self.first, self._last
        filled = np.maximum(self.width_mhz / self._heard_mhz, 1)
        weight = self._span_mhz / self.rbw_mhz * filled[self._group]
        columns: dict[str, Any] = {
            name: to_dbm(np.add.reduceat(to_mw(getattr(bins, name)) * weight, first))
            for name in ("power_dbm", "noise_dbm", "floor_dbm")
        }
        error_m = np.fmax.reduceat(bins.accuracy_m, first)
        moved_m = distance_m(bins.lat[first], bins.lon[first], bins.lat[last], bins.lon[last])
        columns["accuracy_m"] = np.where(moved_m > 0, np.nan_to_num(error_m) + moved_m / 2, error_m)
        columns["bandwidth_mhz"] = self.width_mhz
        return replace(
            bins.select((first + last) // 2),
            freq_mhz=self._low_mhz + self.width_mhz / 2,
            flags=np.bitwise_or.reduceat(bins.flags, first),
            **{name: column.astype(np.float32) for name, column in columns.items()},
        )

    def _steps_and_spans(self) -> tuple[Floats, Floats]:
        """The usual step in each group, and the spectrum that each bin stands for."""
        gaps = np.where(np.diff(self._sweep) == 0, np.diff(self._bins.freq_mhz), np.inf)
        sides = np.array([np.append(np.inf, gaps), np.append(gaps, np.inf)])
        nearest = np.where(sides > 0, sides, np.inf).min(axis=0)
        ranked = nearest[np.lexsort((nearest, self._group))]
        step = np.minimum(ranked[(self.first + self._last) // 2], self.width_mhz)
        usual = step[self._group]
        span = np.where(sides <= _MAX_GAP_STEPS * usual, sides, usual).mean(axis=0)
        return step, np.minimum(span, self.width_mhz[self._group])
