"""The two steps of calibration: the noise with the antenna off, then a reference level."""

import statistics
import time
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from tvws_agent.calibration.file import Calibration, Noise, Reference
from tvws_agent.detectors.probe import Probe
from tvws_agent.units import THERMAL_DBM_HZ, decibels, ratio
from tvws_shared.channels import Channel
from tvws_shared.errors import TvwsError

_REPEATS = 3
# A channel this much noisier than the quieter of those around it holds a station.
_STANDS_OUT_DB = 3.0
_NEIGHBOUR_STEPS = (-3, -2, -1, 1, 2, 3)
# With noise that differs by more, it is another dongle with the same serial, or a damaged one.
_SAME_DONGLE_DB = 1.0
# Under this, doubt about the noise would spoil a reference.
_MIN_REFERENCE_SNR_DB = 10.0
# No dongle is quieter than the first, and none that is worth using is noisier than the second.
_NOISE_FIGURE_RANGE_DB = (1.0, 30.0)


def measure_noise(
    probe: Probe, channels: Iterable[Channel], previous: Calibration | None = None
) -> Calibration:
    """Measure every gain on every channel, keeping what else is known of the same receiver.

    A station that is taken for noise would be subtracted from every reading and so be freed.
    Hence any sign of one is an error.
    """
    noise = []
    for channel in channels:
        gains_db = probe.source.tunings(channel).gains_db
        noise += [Noise(channel.centre_mhz, g, _quiet_density(probe, channel, g)) for g in gains_db]
        _refuse_station(probe, channel, noise[-len(gains_db)])
    receiver = probe.source.receiver()
    references: tuple[Reference, ...] = ()
    if previous is not None and previous.receiver == receiver and _is_alike(previous, noise):
        measured = {new.freq_mhz for new in noise}
        noise += [old for old in previous.noise if old.freq_mhz not in measured]
        references = previous.references
    return Calibration(
        receiver=receiver, time_s=round(time.time()), noise=tuple(noise), references=references
    )


def add_reference(
    probe: Probe, calibration: Calibration, channel: Channel, level_dbm: float, error_db: float
) -> tuple[Calibration, list[Reference]]:
    """Take a known level at each gain that hears it well. Returns the new references too."""
    if calibration.receiver != probe.source.receiver():
        raise TvwsError(
            f"the calibration is of another receiver ({calibration.receiver}); "
            "first run tvws-agent calibrate with the antenna off"
        )
    gains_db = probe.source.tunings(channel).gains_db
    noise = {n.gain_db: n for n in calibration.noise if n.freq_mhz == channel.centre_mhz}
    if not noise.keys() >= set(gains_db):
        raise TvwsError(
            f"the noise at {channel.centre_mhz:g} MHz is not known; first run tvws-agent "
            "calibrate with the antenna off, and with the same profile"
        )
    taken = []
    for gain_db in gains_db:
        power_fs = _steady_power_fs(probe, channel, gain_db)
        noise_fs = ratio(noise[gain_db].dbfs_per_hz) * channel.width_mhz * 1e6
        if power_fs is not None and power_fs - noise_fs >= noise_fs * ratio(_MIN_REFERENCE_SNR_DB):
            full_scale_dbm = round(level_dbm - decibels(power_fs - noise_fs), 2)
            taken.append(Reference(channel.centre_mhz, gain_db, full_scale_dbm, error_db))
    if not taken:
        raise TvwsError(
            f"at no gain is the reference on {channel.centre_mhz:g} MHz unclipped and "
            f"{_MIN_REFERENCE_SNR_DB:g} dB over the noise; connect it, at -85 to -40 dBm"
        )
    replaced = {(r.freq_mhz, r.gain_db) for r in taken}
    kept = [r for r in calibration.references if (r.freq_mhz, r.gain_db) not in replaced]
    calibration = replace(calibration, references=(*kept, *taken))
    _refuse_impossible(noise_figure_db(calibration, channel), level_dbm)
    return calibration, taken


def noise_figure_db(calibration: Calibration, channel: Channel) -> float:
    """At the highest gain."""
    scale = calibration.scale(channel, max(noise.gain_db for noise in calibration.noise), 0.0)
    return scale.dbm(scale.noise_fs / (channel.width_mhz * 1e6)) - THERMAL_DBM_HZ


def _is_alike(previous: Calibration, noise: Sequence[Noise]) -> bool:
    """Judged at the highest gain, where the noise is the tuner's and follows its gain."""
    gain_db = max(new.gain_db for new in noise)
    before = {old.freq_mhz: old.dbfs_per_hz for old in previous.noise if old.gain_db == gain_db}
    changes_db = [
        abs(new.dbfs_per_hz - before[new.freq_mhz])
        for new in noise
        if new.gain_db == gain_db and new.freq_mhz in before
    ]
    return not changes_db or statistics.median(changes_db) <= _SAME_DONGLE_DB


def _steady_power_fs(probe: Probe, channel: Channel, gain_db: float) -> float | None:
    """The median of a few measurements, which a burst cannot move. None if any clips."""
    powers_fs = []
    for _ in range(_REPEATS):
        if (energy := probe.energy(channel, gain_db)) is None:
            return None
        powers_fs.append(energy.power_fs)
    return statistics.median(powers_fs)


def _quiet_density(probe: Probe, channel: Channel, gain_db: float) -> float:
    power_fs = _steady_power_fs(probe, channel, gain_db)
    if power_fs is None:
        raise _antenna_is_on(channel, "clips")
    return round(decibels(power_fs / (channel.width_mhz * 1e6)), 2)


def _refuse_station(probe: Probe, channel: Channel, noise: Noise) -> None:
    around = [
        Channel(0, channel.centre_mhz + step * channel.width_mhz, channel.width_mhz)
        for step in _NEIGHBOUR_STEPS
    ]
    quietest_fs = min(probe.last_hop(other, noise.gain_db).power_fs for other in around)
    excess_db = noise.dbfs_per_hz - decibels(quietest_fs / (channel.width_mhz * 1e6))
    if excess_db > _STANDS_OUT_DB:
        raise _antenna_is_on(channel, f"is {excess_db:.0f} dB over its neighbours")
    pilot = probe.pilot(channel, noise.gain_db)
    # A station under a tenth of the noise does the calibration no harm.
    if pilot is not None and pilot.found and pilot.level_fs > pilot.noise_fs / 10:
        raise _antenna_is_on(channel, "holds an ATSC pilot")


def _antenna_is_on(channel: Channel, sign: str) -> TvwsError:
    return TvwsError(
        f"{channel.centre_mhz:g} MHz {sign}, so this is not noise alone, and nothing was saved; "
        "put a 50 ohm terminator in place of the antenna, away from transmitters and computers"
    )


def _refuse_impossible(figure_db: float, level_dbm: float) -> None:
    least_db, most_db = _NOISE_FIGURE_RANGE_DB
    if not least_db <= figure_db <= most_db:
        raise TvwsError(
            f"a reference of {level_dbm:g} dBm would mean a noise figure of {figure_db:.0f} dB, "
            f"and a dongle's is {least_db:g} to {most_db:g}; check the level (dBm is dBµV less "
            "107, or less 109 at 75 ohm). Nothing was saved"
        )
