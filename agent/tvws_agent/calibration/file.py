"""The calibration file, and the scale that it gives for any channel and gain."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from tvws_agent.calibration.scale import LevelScale, guessed_scale
from tvws_agent.detectors.edges import NoiseShape
from tvws_agent.detectors.energy import BINS
from tvws_agent.sources.base import Receiver
from tvws_agent.units import THERMAL_DBM_HZ, decibels, ratio
from tvws_shared.channels import Channel
from tvws_shared.errors import TvwsError
from tvws_shared.files import replace_file
from tvws_shared.text import read_text
from tvws_shared.versioned import decode_versioned, encode_readable

CALIBRATION_VERSION = 1
MAX_CALIBRATION_BYTES = 1 << 20

# The noise figure of a working dongle at its highest gain lies between these.
DONGLE_NOISE_FIGURE_DB = (2.0, 11.0)
# The ends of such a range count as this many standard deviations from its middle.
_RANGE_SIGMAS = 2.33
# Thermal noise gives the scale only if the tuner's noise is this many times the converter's.
_MIN_TUNER_NOISE = 1.0

# A reference stands for other frequencies too, with this much more uncertainty.
REFERENCE_REACH_MHZ = 150.0
_DB_PER_MHZ = 0.02
# Standard deviations of a step between gains. The driver's figures are up to 6.7 dB off.
_NOMINAL_STEP_ERROR_DB, _MEASURED_STEP_ERROR_DB = 3.0, 0.5
_STEP_DB_PER_MHZ = 0.005
# Noise stands only for the frequency where it was measured. Elsewhere it is a guide, to this.
_SAME_FREQUENCY_MHZ = 1.0
_NOISE_ELSEWHERE_DB = 3.0

Mhz = Annotated[float, Meta(gt=0, le=6000)]
Decibels = Annotated[float, Meta(ge=-250, le=100)]
NoiseFigure = Annotated[float, Meta(ge=0, le=30)]
Bins = Annotated[tuple[Annotated[float, Meta(ge=0)], ...], Meta(min_length=BINS, max_length=BINS)]


class Noise(msgspec.Struct, frozen=True):
    freq_mhz: Mhz
    gain_db: Decibels
    dbfs_per_hz: Decibels


class Reference(msgspec.Struct, frozen=True):
    freq_mhz: Mhz
    gain_db: Decibels
    full_scale_dbm: Decibels
    uncertainty_db: Annotated[float, Meta(ge=0, le=20)]


class GainStep(msgspec.Struct, frozen=True):
    """How much weaker a signal is at the next gain down from `gain_db`."""

    freq_mhz: Mhz
    gain_db: Decibels
    drop_db: Decibels


class Passband(msgspec.Struct, frozen=True):
    """A NoiseShape as it is stored. A bin that is not known is 0."""

    tuner: Bins
    converter_fs: Bins
    segments: Annotated[float, Meta(ge=1)]


class Calibration(msgspec.Struct, frozen=True, kw_only=True, dict=True):
    version: int = CALIBRATION_VERSION
    receiver: Receiver
    # When the noise was measured, in Unix time.
    time_s: float
    noise: tuple[Noise, ...]
    references: tuple[Reference, ...] = ()
    gain_steps: tuple[GainStep, ...] = ()
    passband: Passband | None = None
    # The range in which the noise figure lies. None: only references give a level.
    noise_figure_db: tuple[NoiseFigure, NoiseFigure] | None = None
    bias_tee: bool = False
    # Tones of its own that could pass for an ATSC pilot.
    spurs_mhz: tuple[Mhz, ...] = ()

    @cached_property
    def shape(self) -> NoiseShape | None:
        if self.passband is None:
            return None
        tuner, converter_fs = np.array(self.passband.tuner), np.array(self.passband.converter_fs)
        return NoiseShape(np.where(tuner > 0, tuner, np.nan), converter_fs, self.passband.segments)

    def scale(self, channel: Channel, gain_db: float, noise_uncertainty_db: float) -> LevelScale:
        """Calibrated only with noise measured at this tuning, and a level for it."""
        guess, freq_mhz = guessed_scale(channel, gain_db), channel.centre_mhz
        at_gain = [noise for noise in self.noise if noise.gain_db == gain_db]
        if not at_gain:
            return guess
        noise = min(at_gain, key=lambda noise: abs(noise.freq_mhz - freq_mhz))
        here = abs(noise.freq_mhz - freq_mhz) <= _SAME_FREQUENCY_MHZ
        scale = replace(
            guess,
            noise_fs=ratio(noise.dbfs_per_hz) * channel.width_mhz * 1e6,
            noise_uncertainty_db=noise_uncertainty_db + (0 if here else _NOISE_ELSEWHERE_DB),
            shape=self.shape if here else None,
        )
        levels = [self._reference(freq_mhz, gain_db), self._thermal_level(noise.freq_mhz)]
        scales = []
        for level in filter(None, levels):
            drop_db, step_error_db = self._drop_db(freq_mhz, level.gain_db, gain_db)
            scales.append(
                replace(
                    scale,
                    full_scale_dbm=level.full_scale_dbm + drop_db,
                    uncertainty_db=math.hypot(level.uncertainty_db, step_error_db),
                    step_uncertainty_db=step_error_db,
                    calibrated=here,
                )
            )
        return min(scales, key=lambda scale: scale.uncertainty_db, default=scale)

    def _thermal_level(self, freq_mhz: float) -> Reference | None:
        """A terminator's noise is known, so the noise figure is all that is left to doubt."""
        if self.noise_figure_db is None or (tuner := self._tuner_noise(freq_mhz)) is None:
            return None
        least_db, most_db = self.noise_figure_db
        # A reference, even on a far channel, may show that this is a poor dongle.
        figure_db = max([(least_db + most_db) / 2, *self._referenced_figures_db])
        full_scale_dbm = THERMAL_DBM_HZ + figure_db - tuner.dbfs_per_hz
        error_db = (most_db - least_db) / 2 / _RANGE_SIGMAS
        return Reference(freq_mhz, tuner.gain_db, full_scale_dbm, error_db)

    @cached_property
    def _referenced_figures_db(self) -> list[float]:
        figures_db = []
        for freq_mhz in {reference.freq_mhz for reference in self.references}:
            tuner = self._tuner_noise(freq_mhz)
            if tuner and (level := self._reference(freq_mhz, tuner.gain_db)):
                drop_db, _ = self._drop_db(freq_mhz, level.gain_db, tuner.gain_db)
                noise_dbm_hz = level.full_scale_dbm + drop_db + tuner.dbfs_per_hz
                figures_db.append(noise_dbm_hz - THERMAL_DBM_HZ)
        return figures_db

    def _tuner_noise(self, freq_mhz: float) -> Noise | None:
        """At the highest gain, less the converter's, which is all that the lowest gain shows."""
        by_gain = {n.gain_db: ratio(n.dbfs_per_hz) for n in self.noise if n.freq_mhz == freq_mhz}
        if not by_gain:
            return None
        converter = by_gain[min(by_gain)]
        tuner = by_gain[max(by_gain)] - converter
        if tuner < _MIN_TUNER_NOISE * converter:
            return None
        return Noise(freq_mhz, max(by_gain), decibels(tuner))

    def _drop_db(self, freq_mhz: float, from_db: float, to_db: float) -> tuple[float, float]:
        """How much weaker a signal is at one gain than at another, and the error of that."""
        low_db, high_db = sorted((from_db, to_db))
        between_db = {noise.gain_db for noise in self.noise if low_db < noise.gain_db < high_db}
        drop_db, variance, nominal_error_db = 0.0, 0.0, 0.0
        for lower_db, upper_db in pairwise(sorted({low_db, high_db} | between_db)):
            if steps := [step for step in self.gain_steps if step.gain_db == upper_db]:
                step = min(steps, key=lambda step: abs(step.freq_mhz - freq_mhz))
                away_db = _STEP_DB_PER_MHZ * (step.freq_mhz - freq_mhz)
                drop_db += step.drop_db
                variance += _MEASURED_STEP_ERROR_DB**2 + away_db**2
            else:
                drop_db, nominal_error_db = drop_db + upper_db - lower_db, _NOMINAL_STEP_ERROR_DB
        return drop_db if from_db > to_db else -drop_db, math.sqrt(variance + nominal_error_db**2)

    def _reference(self, freq_mhz: float, gain_db: float) -> Reference | None:
        """Interpolate in frequency among the references at the nearest gain."""
        near = [r for r in self.references if abs(r.freq_mhz - freq_mhz) <= REFERENCE_REACH_MHZ]
        if not near:
            return None
        step_db = min((r.gain_db - gain_db for r in near), key=abs)
        near = sorted((r for r in near if r.gain_db - gain_db == step_db), key=lambda r: r.freq_mhz)
        freqs_mhz = [r.freq_mhz for r in near]
        full_scale_dbm = np.interp(freq_mhz, freqs_mhz, [r.full_scale_dbm for r in near])
        uncertainty_db = math.hypot(
            float(np.interp(freq_mhz, freqs_mhz, [r.uncertainty_db for r in near])),
            _DB_PER_MHZ * min(abs(mhz - freq_mhz) for mhz in freqs_mhz),
        )
        return Reference(freq_mhz, near[0].gain_db, float(full_scale_dbm), uncertainty_db)


def load_calibration(path: Path) -> Calibration | None:
    """None if there is no such file."""
    try:
        path.stat()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise TvwsError(f"cannot read {path}: {error.strerror}") from error
    text = read_text(path, MAX_CALIBRATION_BYTES)
    cure = "remove it and run tvws-agent calibrate"
    return decode_versioned(text, Calibration, CALIBRATION_VERSION, path, cure)


def save_calibration(calibration: Calibration, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # Readable by all, since the service may run as another user than the one who calibrates.
    replace_file(path, encode_readable(calibration), mode=0o644)
