"""A simulated dongle: noise, its own tones, and stations of any standard through echoes."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tvws_agent.settings.radio import SyntheticSettings
from tvws_agent.sources.base import (
    CRYSTAL_HZ,
    MID_SCALE,
    RATE_HZ,
    USABLE_SHARE,
    Capture,
    Receiver,
    Tunings,
    hop_across,
)
from tvws_agent.sources.echoes import Echoes
from tvws_agent.sources.nominal import (
    CONVERTER_NOISE_STEPS,
    FULL_SCALE_DBM,
    NOISE_FIGURE_DB,
)
from tvws_agent.standards import (
    ATSC1,
    Standard,
    pilot_hz,
    standards,
)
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
# A mismatched cable of 3 m makes the antenna's noise ripple by this share, with this period.
_RIPPLE_SHARE, _RIPPLE_PERIOD_HZ = 0.12, 33e6
# Outside its band a transmitter's power falls by a factor of e in this span.
_SHOULDER_HZ = 0.7e6


@dataclass(frozen=True)
class SyntheticModel:
    """What studies vary. The dongle's calibration knows nothing of it."""

    # As in [radio.synthetic].
    waveform: str | None = None
    noise_figure_db: float = NOISE_FIGURE_DB
    ppm: float = 20.0
    antenna_connected: bool = True
    # By which the antenna's surroundings raise the tuner's noise.
    noise_rise_db: float = 0.0
    echo_delay_s: float = 0.0
    speed_m_s: float = 0.0
    # A transmitter's power density just outside its band, over that inside.
    shoulder_db: float = -math.inf
    # How far the passband is down at the ends of its usable part.
    droop_db: float = 0.0
    # The true gain less the nominal one, at each nominal gain.
    gain_errors_db: Mapping[float, float] = field(default_factory=dict)

    def standard(self, channel: Channel) -> Standard:
        if not (kinds := standards(channel.width_mhz)):
            return Standard("ofdm", 0.95e6 * channel.width_mhz)
        if self.waveform in (None, "atsc"):
            return kinds[0]
        for kind in kinds:
            if self.waveform == kind.name or (self.waveform == "ofdm" and kind != ATSC1):
                return kind
        raise TvwsError(
            f"[radio.synthetic] waveform: in {channel.width_mhz:g} MHz there is no "
            f"{self.waveform!r}; choose from ofdm, {', '.join(kind.name for kind in kinds)}"
        )


@dataclass
class SyntheticSource:
    """Stations are Gaussian noise with the spectrum of the real thing, and no modulation."""

    channels: Sequence[Channel]
    level_dbm: Levels
    model: SyntheticModel = field(default_factory=SyntheticModel)
    rng: np.random.Generator = field(default_factory=np.random.default_rng)
    # The time that all captures so far would have taken.
    air_time_s: float = 0.0
    _echoes: dict[tuple[Channel, float], Echoes] = field(default_factory=dict)

    @property
    def beacon(self) -> Channel:
        """A transmitter above the plan that is heard everywhere, as a mobile network is."""
        return Channel(0, self.channels[-1].high_mhz + _BEACON_ABOVE_PLAN_MHZ, 5.0)

    def receiver(self) -> Receiver:
        return Receiver("0", "simulated", "synthetic")

    def tunings(self, channel: Channel) -> Tunings:
        return hop_across(channel)

    def capture(self, centre_hz: float, gain_db: float, samples: int) -> Capture:
        model = self.model
        true_gain_db = gain_db + model.gain_errors_db.get(gain_db, 0.0)
        steps_per_mw = ratio(true_gain_db - FULL_SCALE_DBM) * MID_SCALE**2
        # One crystal times both the tuner and the spur, so only stations appear to move.
        tuned_hz = centre_hz * (1 + model.ppm * 1e-6)
        stations = self._stations_near(tuned_hz)
        offset_hz = np.fft.fftfreq(_SHAPE_POINTS, 1 / RATE_HZ)
        mw_hz = self._noise_mw_hz(tuned_hz + offset_hz)
        for channel, mw in stations:
            mw_hz += mw * self._share_per_hz(channel, tuned_hz + offset_hz, samples / RATE_HZ)
        mw_hz *= 10 ** (-model.droop_db / 10 * (offset_hz / (USABLE_SHARE * RATE_HZ / 2)) ** 4)
        spread = np.sqrt(mw_hz * RATE_HZ * steps_per_mw / 2 + CONVERTER_NOISE_STEPS**2)
        iq = self.rng.standard_normal(2 * samples, np.float32).view(np.complex64)
        if np.ptp(spread):
            widths = np.diff(np.arange(_SHAPE_POINTS + 1) * samples // _SHAPE_POINTS)
            iq[:] = np.fft.ifft(iq * spread.astype(np.float32).repeat(widths), norm="ortho")
        else:
            iq *= np.float32(spread[0])
        spur_hz = round(centre_hz / CRYSTAL_HZ) * CRYSTAL_HZ - centre_hz
        self._add_tone(iq, spur_hz, math.sqrt(ratio(_SPUR_DBM) * steps_per_mw))
        for channel, mw in stations:
            self._add_pilot(iq, channel, tuned_hz, mw * steps_per_mw)
        self.air_time_s += samples / RATE_HZ
        steps = np.rint(iq.view(np.float32) + np.float32(MID_SCALE + _DC_STEPS))
        return Capture(steps.clip(0, 255).astype(np.uint8), centre_hz, RATE_HZ, gain_db)

    def close(self) -> None:
        pass

    def draw_new_echoes(self) -> None:
        """As in another street."""
        self._echoes.clear()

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

    def _noise_mw_hz(self, freq_hz: Floats) -> Floats:
        added = (ratio(self.model.noise_rise_db) - 1) * self.model.antenna_connected
        ripple = 1 + _RIPPLE_SHARE * np.cos(2 * np.pi * freq_hz / _RIPPLE_PERIOD_HZ)
        return np.asarray(ratio(THERMAL_DBM_HZ + self.model.noise_figure_db) * (1 + added * ripple))

    def _echoes_of(self, channel: Channel) -> tuple[Echoes, Floats]:
        """With the Doppler shift of each."""
        key = channel, self.model.echo_delay_s
        if key not in self._echoes:
            self._echoes[key] = Echoes.draw(key[1], channel.width_mhz * 1e6, self.rng)
        echoes = self._echoes[key]
        return echoes, echoes.doppler_hz(channel.centre_mhz * 1e6, self.model.speed_m_s)

    def _share_per_hz(self, channel: Channel, freq_hz: Floats, span_s: float) -> Floats:
        kind, from_centre_hz = self.model.standard(channel), freq_hz - channel.centre_mhz * 1e6
        outside_hz = np.abs(from_centre_hz - kind.offset_hz) - kind.occupied_hz / 2
        shoulder = ratio(self.model.shoulder_db) * np.exp(-np.abs(outside_hz) / _SHOULDER_HZ)
        sent = kind.share_per_hz(from_centre_hz) + (outside_hz > 0) * shoulder / kind.occupied_hz
        echoes, doppler_hz = self._echoes_of(channel)
        return np.asarray(sent * echoes.power(from_centre_hz, doppler_hz, self.air_time_s, span_s))

    def _add_pilot(
        self, iq: NDArray[np.complex64], channel: Channel, tuned_hz: float, power: float
    ) -> None:
        if share := self.model.standard(channel).pilot_share:
            echoes, doppler_hz = self._echoes_of(channel)
            (paths,) = echoes.paths(np.array([pilot_hz(channel) - channel.centre_mhz * 1e6]))
            paths = paths * np.exp(2j * np.pi * doppler_hz * self.air_time_s)
            for shift_hz in set(doppler_hz):
                phasor = paths[doppler_hz == shift_hz].sum() * math.sqrt(power * share)
                self._add_tone(iq, pilot_hz(channel) + shift_hz - tuned_hz, phasor)

    def _add_tone(self, iq: NDArray[np.complex64], offset_hz: float, phasor: complex) -> None:
        if abs(offset_hz) < RATE_HZ / 2:
            # The product of a slow and a fast rotation needs few exponentials.
            side = math.isqrt(len(iq)) + 1
            turns = np.arange(side) * (offset_hz / RATE_HZ)
            slow, fast = phasor * np.exp(2j * np.pi * turns * side), np.exp(2j * np.pi * turns)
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
