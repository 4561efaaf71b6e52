"""A simulated dongle: noise, its own tones and ATSC-like or OFDM-like stations, in 8 bits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tvws_agent.settings.radio import SyntheticSettings
from tvws_agent.sources.base import (
    CRYSTAL_HZ,
    MID_SCALE,
    RATE_HZ,
    Capture,
    Receiver,
    Tunings,
    hop_across,
)
from tvws_agent.sources.nominal import (
    CONVERTER_NOISE_STEPS,
    FULL_SCALE_DBM,
    NOISE_FIGURE_DB,
)
from tvws_agent.standards import ATSC_WIDTH_MHZ, PILOT_OFFSET_HZ, PILOT_SHARE, pilot_hz
from tvws_agent.units import THERMAL_DBM_HZ, ratio
from tvws_shared.arrays import Floats
from tvws_shared.channels import Channel
from tvws_shared.errors import TvwsError

# Gives the level of the station, in dBm at the receiver, for a channel's centre in MHz.
Levels = Callable[[float], float]

_DEFAULT_MIX_DBM = (-55.0, -math.inf, -math.inf, -78.0, -108.0, -math.inf, -92.0, -math.inf)
_BEACON_DBM = -75.0
_BEACON_ABOVE_PLAN_MHZ = 40.0
_SPUR_DBM = -95.0
_DC_STEPS = 0.6
_SHAPE_POINTS = 2048
_OFDM_OCCUPIED_SHARE = 0.95


@dataclass(frozen=True)
class SyntheticModel:
    """What studies vary. The dongle's calibration knows nothing of it."""

    # None: ATSC in channels 6 MHz wide, OFDM in others.
    waveform: str | None = None
    noise_figure_db: float = NOISE_FIGURE_DB
    ppm: float = 20.0
    antenna_connected: bool = True


@dataclass
class SyntheticSource:
    """Stations are Gaussian noise with the spectrum of the real thing, and no modulation."""

    channels: Sequence[Channel]
    level_dbm: Levels
    model: SyntheticModel = field(default_factory=SyntheticModel)
    rng: np.random.Generator = field(default_factory=np.random.default_rng)

    @property
    def beacon(self) -> Channel:
        """A transmitter above the plan that is heard everywhere, as a mobile network is."""
        return Channel(0, self.channels[-1].high_mhz + _BEACON_ABOVE_PLAN_MHZ, 5.0)

    def receiver(self) -> Receiver:
        return Receiver("0", "simulated", "synthetic")

    def tunings(self, channel: Channel) -> Tunings:
        return hop_across(channel)

    def capture(self, centre_hz: float, gain_db: float, samples: int) -> Capture:
        steps_per_mw = ratio(gain_db - FULL_SCALE_DBM) * MID_SCALE**2
        white = ratio(THERMAL_DBM_HZ + self.model.noise_figure_db) * RATE_HZ * steps_per_mw
        white += 2 * CONVERTER_NOISE_STEPS**2
        # One crystal times both the tuner and the spur, so only stations appear to move.
        tuned_hz = centre_hz * (1 + self.model.ppm * 1e-6)
        spur_hz = round(centre_hz / CRYSTAL_HZ) * CRYSTAL_HZ - centre_hz
        stations = self._stations_near(tuned_hz)
        iq = self.rng.standard_normal(2 * samples, np.float32).view(np.complex64)
        if stations:
            freq_hz = tuned_hz + np.fft.fftfreq(_SHAPE_POINTS, 1 / RATE_HZ)
            mw_hz = sum(mw * self._shape_per_hz(channel, freq_hz) for channel, mw in stations)
            spread = np.sqrt((white + mw_hz * RATE_HZ * steps_per_mw) / 2).astype(np.float32)
            iq *= spread.repeat(np.diff(np.arange(_SHAPE_POINTS + 1) * samples // _SHAPE_POINTS))
            iq[:] = np.fft.ifft(iq, norm="ortho")
        else:
            iq *= np.float32(math.sqrt(white / 2))
        self._add_tone(iq, spur_hz, ratio(_SPUR_DBM) * steps_per_mw)
        for channel, mw in stations:
            if self._is_atsc(channel):
                self._add_tone(iq, pilot_hz(channel) - tuned_hz, mw * PILOT_SHARE * steps_per_mw)
        steps = np.rint(iq.view(np.float32) + np.float32(MID_SCALE + _DC_STEPS))
        return Capture(steps.clip(0, 255).astype(np.uint8), centre_hz, RATE_HZ, gain_db)

    def close(self) -> None:
        pass

    def _stations_near(self, tuned_hz: float) -> list[tuple[Channel, float]]:
        """Each station that reaches into the sampled band, with its power in mW."""
        if not self.model.antenna_connected:
            return []
        beacon = self.beacon
        levels_dbm = [
            (channel, _BEACON_DBM if channel is beacon else self.level_dbm(channel.centre_mhz))
            for channel in (*self.channels, beacon)
            if abs(channel.centre_mhz * 1e6 - tuned_hz) < (channel.width_mhz * 1e6 + RATE_HZ) / 2
        ]
        return [(channel, ratio(dbm)) for channel, dbm in levels_dbm if dbm > -math.inf]

    def _is_atsc(self, channel: Channel) -> bool:
        return channel.width_mhz == ATSC_WIDTH_MHZ and self.model.waveform != "ofdm"

    def _shape_per_hz(self, channel: Channel, freq_hz: Floats) -> Floats:
        """The share of a station's power in each hertz, leaving out the pilot."""
        width_hz = channel.width_mhz * 1e6
        inside_hz = width_hz / 2 - np.abs(freq_hz - channel.centre_mhz * 1e6)
        if not self._is_atsc(channel):
            occupied_hz = width_hz * _OFDM_OCCUPIED_SHARE
            return np.asarray((inside_hz > (width_hz - occupied_hz) / 2) / occupied_hz)
        # The edges are raised cosines, and the pilot sits half way up the lower one.
        edge = np.sin(np.pi / 2 * np.clip(inside_hz / (2 * PILOT_OFFSET_HZ), 0, 1)) ** 2
        return np.asarray(edge * (1 - PILOT_SHARE) / (width_hz - 2 * PILOT_OFFSET_HZ))

    def _add_tone(self, iq: NDArray[np.complex64], offset_hz: float, power: float) -> None:
        if abs(offset_hz) < RATE_HZ / 2:
            # The product of a slow and a fast rotation needs few exponentials.
            side = math.isqrt(len(iq)) + 1
            turns = np.arange(side) * (offset_hz / RATE_HZ)
            slow = math.sqrt(power) * np.exp(2j * np.pi * (turns * side + self.rng.random()))
            fast = np.exp(2j * np.pi * turns)
            iq += np.outer(slow.astype(np.complex64), fast.astype(np.complex64)).ravel()[: len(iq)]


def fixed_levels(channels: Sequence[Channel], settings: SyntheticSettings) -> Levels:
    """The levels that the settings give by channel number, or else a fixed mix."""
    if settings.levels_dbm is None:
        mix = _DEFAULT_MIX_DBM
        by_centre = {c.centre_mhz: mix[i % len(mix)] for i, c in enumerate(channels)}
    else:
        centres = {str(channel.number): channel.centre_mhz for channel in channels}
        if unknown := settings.levels_dbm.keys() - centres.keys():
            raise TvwsError(
                f"[radio.synthetic] levels_dbm: no channel {min(unknown)!r} in the plan"
            )
        by_centre = {centres[number]: dbm for number, dbm in settings.levels_dbm.items()}
    return lambda centre_mhz: by_centre.get(centre_mhz, -math.inf)
