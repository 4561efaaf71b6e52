"""The detectors' speed: energy against the usual recipe, and all together against the air."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import welch

from tvws_agent.detectors.energy import BINS, HOP_SAMPLES, detect_energy
from tvws_agent.sensing.sensor import Sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.base import MID_SCALE, Capture, hop_across
from tvws_agent.sources.synthetic import SyntheticSource
from tvws_agent.units import decibels
from tvws_shared.channels import Channel
from tvws_shared.profile import load_profile

# It holds none of the dongle's spurs, which the peer does not mask.
CHANNEL = Channel(1, 615.0, 6.0)
LEVELS_AND_GAINS = ((-np.inf, 49.6), (-95.0, 49.6), (-80.0, 49.6), (-60.0, 29.7), (-40.0, 8.7))
_DC_MASK_HZ = 15e3
CHANNELS = (20, 21, 22, 23, 24, 25)


@dataclass(frozen=True)
class Race:
    """Median CPU time for one channel."""

    ours_ms: float
    peer_ms: float
    worst_difference_db: float


def race(rounds: int = 40) -> Race:
    channels = [_captures(level_dbm, gain_db) for level_dbm, gain_db in LEVELS_AND_GAINS]
    differences_db = [
        abs(decibels(_our_power_fs(hops) / _peer_power_fs(hops))) for hops in channels
    ]
    ours_ms, peer_ms = [], []
    for _ in range(rounds):
        ours_ms.append(_cpu_ms(_our_power_fs, channels))
        peer_ms.append(_cpu_ms(_peer_power_fs, channels))
    return Race(statistics.median(ours_ms), statistics.median(peer_ms), max(differences_db))


def core_share() -> float:
    """The CPU time of a sweep over its air time. Most channels are doubtful, which costs most."""
    profile = load_profile("us")
    levels_dbm = {CHANNELS[1]: -70.0, CHANNELS[3]: -110.0}
    by_centre = {profile.channel(n).centre_mhz: dbm for n, dbm in levels_dbm.items()}
    source = _TimedSource(
        profile.channels, lambda mhz: by_centre.get(mhz, -np.inf), rng=np.random.default_rng(1)
    )
    sensor = Sensor(source, RadioSettings(channels=CHANNELS), profile)
    start_s = time.thread_time()
    sensor.sweep()
    return (time.thread_time() - start_s - source.cpu_s) / source.air_time_s


class _TimedSource(SyntheticSource):
    """Counts the time that making samples takes, which a real dongle would not cost."""

    cpu_s = 0.0

    def capture(self, centre_hz: float, gain_db: float, samples: int) -> Capture:
        start_s = time.thread_time()
        capture = super().capture(centre_hz, gain_db, samples)
        self.cpu_s += time.thread_time() - start_s
        return capture


def _captures(level_dbm: float, gain_db: float) -> list[Capture]:
    source = SyntheticSource([CHANNEL], lambda _: level_dbm, rng=np.random.default_rng(1))
    return [source.capture(hz, gain_db, HOP_SAMPLES) for hz in hop_across(CHANNEL).centres_hz]


def _our_power_fs(hops: Sequence[Capture]) -> float:
    return detect_energy(hops, CHANNEL).power_fs


def _peer_power_fs(hops: Sequence[Capture]) -> float:
    """SciPy's Welch at its best: in single precision, and with no detrending, as we have none."""
    hop_hz, power_fs = CHANNEL.width_mhz * 1e6 / len(hops), 0.0
    for hop in hops:
        samples = (hop.iq.astype(np.float32) / np.float32(MID_SCALE) - 1).view(np.complex64)
        offset_hz, density = welch(
            samples, hop.rate_hz, nperseg=BINS, detrend=False, return_onesided=False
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
