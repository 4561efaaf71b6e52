"""Integrates the bins of one sweep into the power of each channel."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from tvws_shared.arrays import Bools, Floats, to_dbm, to_mw
from tvws_shared.channels import Channel

# A channel is known well enough to be freed if this share of it was heard,
MIN_HEARD_SHARE = 0.9
# in bins no wider than this share of it. Wider ones mix it with its neighbours.
MAX_BIN_SHARE = 0.25
# Less than this is only the rounding of a hop's edge, or the channel's guard band.
_SLIVER_SHARE = 0.02
PARTIAL = "readings of part of a channel or in coarse bins, which free nothing"


@dataclass(frozen=True)
class Hop:
    """One row of a sweep. Its levels are spread evenly from `low_hz` to `high_hz`."""

    time_s: float
    low_hz: float
    high_hz: float
    bin_hz: float
    levels_db: Floats  # NaN for a dead bin


@dataclass(frozen=True)
class ChannelPowers:
    """For each channel of which anything was heard."""

    freq_mhz: Floats
    bandwidth_mhz: Floats
    power_db: Floats
    time_s: Floats
    whole: Bools

    @classmethod
    def concatenate(cls, parts: Sequence["ChannelPowers"]) -> "ChannelPowers":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def integrate(hops: Sequence[Hop], channels: Sequence[Channel]) -> ChannelPowers:
    """The mean density over what was heard of a channel, times its full width.

    So dead bins and gaps take nothing away, and where hops overlap nothing counts twice.
    """
    hops = sorted(hops, key=lambda hop: hop.low_hz)
    counts = [len(hop.levels_db) for hop in hops]
    edges = [np.linspace(h.low_hz, h.high_hz, n + 1) for h, n in zip(hops, counts, strict=True)]
    high = np.maximum.accumulate(np.concatenate([edge[1:] for edge in edges]))
    low = np.maximum(np.concatenate([edge[:-1] for edge in edges]), np.append(0, high[:-1]))
    levels_db = np.concatenate([hop.levels_db for hop in hops])
    live_hz = np.where(np.isnan(levels_db), 0, high - low)
    density = np.nan_to_num(to_mw(levels_db)) / np.repeat([hop.bin_hz for hop in hops], counts)
    delay_s = np.repeat([hop.time_s - hops[0].time_s for hop in hops], counts)

    centre_mhz, width_mhz = np.array([(c.centre_mhz, c.width_mhz) for c in channels]).T
    width_hz = width_mhz * 1e6
    bounds_hz = centre_mhz * 1e6 + np.outer([-0.5, 0.5], width_hz)
    knots_hz = np.column_stack([low, high]).ravel()

    def in_each_channel(amounts: Floats) -> Floats:
        running = np.repeat(np.append(0, np.cumsum(amounts)), 2)[1:-1]
        below, above = np.interp(bounds_hz, knots_hz, running)
        return np.asarray(above - below)

    heard_hz = in_each_channel(live_hz)
    kept = heard_hz > _SLIVER_SHARE * width_hz
    fine = max(hop.bin_hz for hop in hops) <= MAX_BIN_SHARE * width_hz
    whole = fine & (heard_hz >= MIN_HEARD_SHARE * width_hz)
    power = in_each_channel(density * live_hz)[kept] * width_hz[kept] / heard_hz[kept]
    time_s = hops[0].time_s + in_each_channel(delay_s * live_hz)[kept] / heard_hz[kept]
    return ChannelPowers(centre_mhz[kept], width_mhz[kept], to_dbm(power), time_s, whole[kept])
