"""Our energy detector against the usual recipe, on the same bytes and the same segments."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import welch

from tvws_agent.detectors.energy import BINS, HOP_SAMPLES, detect_energy
from tvws_agent.sources.base import Capture, hop_across
from tvws_agent.sources.driver import Driver
from tvws_agent.sources.synthetic import SyntheticSource
from tvws_agent.units import decibels
from tvws_shared.channels import Channel

# It holds none of the dongle's spurs, which the peer does not mask.
CHANNEL = Channel(1, 615.0, 6.0)
LEVELS_AND_GAINS = ((-np.inf, 49.6), (-95.0, 49.6), (-80.0, 49.6), (-60.0, 29.7), (-40.0, 8.7))
_DC_MASK_HZ = 15e3


@dataclass(frozen=True)
class Race:
    """Median CPU time for one channel."""

    ours_ms: float
    peer_ms: float
    worst_difference_db: float


def race(rounds: int = 40) -> Race:
    channels = [_captures(level_dbm, gain_db) for level_dbm, gain_db in LEVELS_AND_GAINS]
    peer = partial(_peer_power_fs, partial(Driver(None).open.packed_bytes_to_iq, None))
    differences_db = [abs(decibels(_our_power_fs(hops) / peer(hops))) for hops in channels]
    ours_ms, peer_ms = [], []
    for _ in range(rounds):
        ours_ms.append(_cpu_ms(_our_power_fs, channels))
        peer_ms.append(_cpu_ms(peer, channels))
    return Race(statistics.median(ours_ms), statistics.median(peer_ms), max(differences_db))


def _captures(level_dbm: float, gain_db: float) -> list[Capture]:
    source = SyntheticSource([CHANNEL], lambda _: level_dbm, rng=np.random.default_rng(1))
    return [source.capture(hz, gain_db, HOP_SAMPLES) for hz in hop_across(CHANNEL).centres_hz]


def _our_power_fs(hops: Sequence[Capture]) -> float:
    return detect_energy(hops, CHANNEL).power_fs


def _peer_power_fs(to_samples: Callable[[Any], Any], hops: Sequence[Capture]) -> float:
    """Detrending is off, which spares the peer work that we do not do either."""
    hop_hz, power_fs = CHANNEL.width_mhz * 1e6 / len(hops), 0.0
    for hop in hops:
        offset_hz, density = welch(
            to_samples(hop.iq), hop.rate_hz, nperseg=BINS, detrend=False, return_onesided=False
        )
        kept = (
            (offset_hz >= -hop_hz / 2) & (offset_hz < hop_hz / 2) & (abs(offset_hz) > _DC_MASK_HZ)
        )
        power_fs += float(density[kept].mean()) * hop_hz
    return power_fs


def _cpu_ms(detect: Callable[[Sequence[Capture]], float], channels: list[list[Capture]]) -> float:
    start_s = time.thread_time()
    for hops in channels:
        detect(hops)
    return 1000 * (time.thread_time() - start_s) / len(channels)
