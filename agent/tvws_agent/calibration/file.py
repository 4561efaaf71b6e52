"""The calibration file, and the scale that it gives for any channel and gain."""

import math
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from tvws_agent.calibration.scale import Scale, guessed_scale
from tvws_agent.sources.base import Receiver
from tvws_agent.units import ratio
from tvws_shared.channels import Channel
from tvws_shared.errors import TvwsError
from tvws_shared.files import replace_file
from tvws_shared.text import read_text

CALIBRATION_VERSION = 1
MAX_CALIBRATION_BYTES = 1 << 20

# A reference stands for other frequencies and gains too, with this much more uncertainty.
REFERENCE_REACH_MHZ = 150.0
_DB_PER_MHZ = 0.02
_DB_PER_GAIN_DB = 0.1
# Noise stands only for the frequency where it was measured. Elsewhere it is a guide, to this.
_SAME_FREQUENCY_MHZ = 1.0
_NOISE_ELSEWHERE_DB = 3.0

Mhz = Annotated[float, Meta(gt=0, le=6000)]
Decibels = Annotated[float, Meta(ge=-250, le=100)]


class Noise(msgspec.Struct, frozen=True):
    freq_mhz: Mhz
    gain_db: Decibels
    dbfs_per_hz: Decibels


class Reference(msgspec.Struct, frozen=True):
    freq_mhz: Mhz
    gain_db: Decibels
    full_scale_dbm: Decibels
    uncertainty_db: Annotated[float, Meta(ge=0, le=20)]


class Calibration(msgspec.Struct, frozen=True, kw_only=True):
    version: int = CALIBRATION_VERSION
    receiver: Receiver
    # When the noise was measured, in Unix time.
    time_s: float
    noise: tuple[Noise, ...]
    references: tuple[Reference, ...] = ()

    def scale(self, channel: Channel, gain_db: float, noise_uncertainty_db: float) -> Scale:
        """Calibrated only with noise measured at this tuning, and a reference within reach."""
        guess = guessed_scale(channel, gain_db)
        at_gain = [noise for noise in self.noise if noise.gain_db == gain_db]
        if not at_gain:
            return guess
        noise = min(at_gain, key=lambda noise: abs(noise.freq_mhz - channel.centre_mhz))
        here = abs(noise.freq_mhz - channel.centre_mhz) <= _SAME_FREQUENCY_MHZ
        reference = self._reference(channel.centre_mhz, gain_db)
        level = reference or guess
        return Scale(
            level.full_scale_dbm,
            level.uncertainty_db,
            ratio(noise.dbfs_per_hz) * channel.width_mhz * 1e6,
            noise_uncertainty_db + (0 if here else _NOISE_ELSEWHERE_DB),
            calibrated=here and reference is not None,
        )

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
            _DB_PER_GAIN_DB * step_db,
        )
        return Reference(freq_mhz, gain_db, float(full_scale_dbm) + step_db, uncertainty_db)


class _CalibrationVersion(msgspec.Struct):
    version: int


def load_calibration(path: Path) -> Calibration | None:
    """None if there is no such file."""
    try:
        path.stat()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise TvwsError(f"cannot read {path}: {error.strerror}") from error
    text = read_text(path, MAX_CALIBRATION_BYTES)
    try:
        version = msgspec.json.decode(text, type=_CalibrationVersion).version
        if version != CALIBRATION_VERSION:
            raise TvwsError(f"{path} has version {version}; this tvws reads {CALIBRATION_VERSION}")
        return msgspec.json.decode(text, type=Calibration)
    except (msgspec.DecodeError, RecursionError) as error:
        raise TvwsError(
            f"{path} is not a calibration file ({error}); remove it and run tvws-agent calibrate"
        ) from error


def save_calibration(calibration: Calibration, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # Readable by all, since the service may run as another user than the one who calibrates.
    replace_file(path, msgspec.json.format(msgspec.json.encode(calibration)) + b"\n", mode=0o644)
