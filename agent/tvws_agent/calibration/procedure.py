"""The steps of calibration: the noise of a terminator, the gain steps, and a reference level."""

import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise

from msgspec.structs import replace

from tvws_agent.calibration.file import (
    DONGLE_NOISE_FIGURE_DB,
    Calibration,
    GainStep,
    Noise,
    Reference,
)
from tvws_agent.calibration.passband import PASSBAND_S, measure_passband
from tvws_agent.detectors.edges import SIDES, detect_edge, edge_tuning_hz
from tvws_agent.detectors.probe import Probe
from tvws_agent.detectors.spectrum import Spectrum
from tvws_agent.standards import standards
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
_MIN_STEP_SNR_DB = 7.0
_STEADY_DB = 0.7
# A station under this share of the noise does the calibration no harm.
_HARMLESS_SHARE = 0.1
# No amplifier is quieter than the first, and none that is worth using is noisier than the second.
_NOISE_FIGURE_RANGE_DB = (0.3, 30.0)


def measure_noise(
    probe: Probe,
    channels: Sequence[Channel],
    previous: Calibration | None = None,
    *,
    noise_figure_db: tuple[float, float] = DONGLE_NOISE_FIGURE_DB,
    bias_tee: bool = False,
    passband_s: float = PASSBAND_S,
    on_progress: Callable[[float], object] = lambda share: None,
) -> Calibration:
    """Measure every gain on every channel, keeping what else is known of the same receiver.

    A station that is taken for noise would be subtracted from every reading and so be freed.
    Hence any sign of one is an error. `on_progress` is told shares that add up to 1.
    """
    noise, spurs_mhz = [], []
    for channel in channels:
        highest_db, *lower_db = probe.gains_db(channel)
        noise.append(_noise(probe, channel, highest_db, _REPEATS))
        _refuse_loud_station(probe, channel, noise[-1])
        if (tone := probe.pilot(channel, highest_db)) and tone.found:
            spurs_mhz.append(round(tone.freq_hz / 1e6, 4))
        noise += [_noise(probe, channel, gain_db, 1) for gain_db in lower_db]
        on_progress(0.5 / len(channels))
    calibration = Calibration(
        receiver=probe.source.receiver(),
        time_s=round(time.time()),
        noise=tuple(noise),
        noise_figure_db=noise_figure_db,
        bias_tee=bias_tee,
        spurs_mhz=tuple(spurs_mhz),
    )
    if television := [channel for channel in channels if standards(channel.width_mhz)]:
        passband, spectra = measure_passband(
            probe, television, passband_s, lambda share: on_progress(share / 2)
        )
        calibration = replace(calibration, passband=passband)
        for channel in television:
            _refuse_faint_station(calibration, channel, spectra)
    if previous is None or not _is_alike(previous, calibration):
        return calibration
    measured = {new.freq_mhz for new in noise}
    return replace(
        calibration,
        noise=(*noise, *(old for old in previous.noise if old.freq_mhz not in measured)),
        references=previous.references,
        gain_steps=previous.gain_steps,
        spurs_mhz=tuple(sorted({*spurs_mhz, *previous.spurs_mhz})),
    )


def add_gain_steps(
    probe: Probe, calibration: Calibration, channels: Iterable[Channel]
) -> tuple[Calibration, list[GainStep]]:
    """Compare each gain with the next on whatever steady signals there are, of any level."""
    taken = []
    for channel in channels:
        noise_fs = _known_noise_fs(probe, calibration, channel)
        for high_db, low_db in pairwise(probe.gains_db(channel)):
            signals_dbfs = []
            for gain_db in (high_db, low_db) * 2:
                hop = probe.unclipped_last_hop(channel, gain_db)
                if hop is None or hop.power_fs < noise_fs[gain_db] * ratio(_MIN_STEP_SNR_DB):
                    break
                signals_dbfs.append(decibels(hop.power_fs - noise_fs[gain_db]))
            else:
                drops_db = [a - b for a in signals_dbfs[::2] for b in signals_dbfs[1::2]]
                if max(drops_db) - min(drops_db) <= _STEADY_DB:
                    drop_db = round(statistics.mean(drops_db), 2)
                    taken.append(GainStep(channel.centre_mhz, high_db, drop_db))
    replaced = {(step.freq_mhz, step.gain_db) for step in taken}
    kept = [s for s in calibration.gain_steps if (s.freq_mhz, s.gain_db) not in replaced]
    return replace(calibration, gain_steps=(*kept, *taken)), taken


def add_reference(
    probe: Probe, calibration: Calibration, channel: Channel, level_dbm: float, error_db: float
) -> tuple[Calibration, list[Reference]]:
    """Take a known level at each gain that hears it well. Returns the new references too."""
    taken = []
    for gain_db, noise_fs in _known_noise_fs(probe, calibration, channel).items():
        power_fs = _steady_power_fs(probe, channel, gain_db, _REPEATS)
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
    calibration, _ = add_gain_steps(probe, calibration, [channel])
    by_references = replace(calibration, noise_figure_db=None)
    _refuse_impossible(noise_figure_db(by_references, channel), level_dbm)
    return calibration, taken


def noise_figure_db(calibration: Calibration, channel: Channel) -> float:
    """At the highest gain."""
    scale = calibration.scale(channel, max(noise.gain_db for noise in calibration.noise), 0.0)
    return scale.dbm(scale.noise_fs / (channel.width_mhz * 1e6)) - THERMAL_DBM_HZ


def _known_noise_fs(probe: Probe, calibration: Calibration, channel: Channel) -> dict[float, float]:
    """By gain, highest first."""
    if calibration.receiver != probe.source.receiver():
        raise TvwsError(
            f"the calibration is of another receiver ({calibration.receiver}); "
            "first run tvws-agent calibrate with the antenna off"
        )
    gains_db = probe.gains_db(channel)
    noise = {n.gain_db: n for n in calibration.noise if n.freq_mhz == channel.centre_mhz}
    if not noise.keys() >= set(gains_db):
        raise TvwsError(
            f"the noise at {channel.centre_mhz:g} MHz is not known; first run tvws-agent "
            "calibrate with the antenna off, and with the same profile"
        )
    return {g: ratio(noise[g].dbfs_per_hz) * channel.width_mhz * 1e6 for g in gains_db}


def _is_alike(previous: Calibration, present: Calibration) -> bool:
    """Judged at the highest gain, where the noise is the tuner's and follows its gain."""
    if (previous.receiver, previous.bias_tee) != (present.receiver, present.bias_tee):
        return False
    noise = present.noise
    gain_db = max(new.gain_db for new in noise)
    before = {old.freq_mhz: old.dbfs_per_hz for old in previous.noise if old.gain_db == gain_db}
    changes_db = [
        abs(new.dbfs_per_hz - before[new.freq_mhz])
        for new in noise
        if new.gain_db == gain_db and new.freq_mhz in before
    ]
    return not changes_db or statistics.median(changes_db) <= _SAME_DONGLE_DB


def _steady_power_fs(probe: Probe, channel: Channel, gain_db: float, repeats: int) -> float | None:
    """The median of a few measurements, which a burst cannot move. None if any clips."""
    powers_fs = []
    for _ in range(repeats):
        if (energy := probe.energy(channel, gain_db)) is None:
            return None
        powers_fs.append(energy.power_fs)
    return statistics.median(powers_fs)


def _noise(probe: Probe, channel: Channel, gain_db: float, repeats: int) -> Noise:
    power_fs = _steady_power_fs(probe, channel, gain_db, repeats)
    if power_fs is None:
        raise TvwsError(
            f"{_antenna_is_on(channel, 'clips')}. Behind an amplifier, lower [radio] max_gain_db"
        )
    dbfs_per_hz = round(decibels(power_fs / (channel.width_mhz * 1e6)), 2)
    return Noise(channel.centre_mhz, gain_db, dbfs_per_hz)


def _refuse_loud_station(probe: Probe, channel: Channel, noise: Noise) -> None:
    around = [
        Channel(0, channel.centre_mhz + step * channel.width_mhz, channel.width_mhz)
        for step in _NEIGHBOUR_STEPS
    ]
    quietest_fs = min(probe.last_hop(other, noise.gain_db).power_fs for other in around)
    excess_db = noise.dbfs_per_hz - decibels(quietest_fs / (channel.width_mhz * 1e6))
    if excess_db > _STANDS_OUT_DB:
        raise _antenna_is_on(channel, f"is {excess_db:.0f} dB over its neighbours")


def _refuse_faint_station(
    calibration: Calibration, channel: Channel, spectra: Mapping[float, Spectrum]
) -> None:
    """Each edge is compared with the shape of all, which a lone station raises by half."""
    assert calibration.shape is not None
    for side in SIDES:
        spectrum = spectra[edge_tuning_hz(channel, side)]
        step = detect_edge(spectrum, channel, side, calibration.shape, standards(channel.width_mhz))
        if step and step.step_fs[0] > _HARMLESS_SHARE / 2 * step.noise_fs + 4 * step.scatter_fs[0]:
            raise _antenna_is_on(channel, "has the edge of a station")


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
