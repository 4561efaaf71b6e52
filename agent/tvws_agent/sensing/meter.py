"""Measures one channel: finds a gain at which the receiver is linear, then picks the detector."""

from collections.abc import Sequence
from dataclasses import replace

from tvws_agent.calibration.scale import LevelScale, Scales
from tvws_agent.detectors.energy import Energy
from tvws_agent.detectors.pilot import Pilot, detect_pilot
from tvws_agent.detectors.probe import Probe
from tvws_agent.sensing.edge_listener import EdgeListener, EdgeLook
from tvws_agent.sensing.evidence import estimate
from tvws_agent.sensing.measurement import (
    Measurement,
    edge_measurement,
    energy_measurement,
    noise_range_fs,
    pilot_measurement,
)
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.standards import ATSC1, Standard, standards
from tvws_agent.units import decibels, ratio
from tvws_shared.channels import Channel
from tvws_shared.profile import Profile
from tvws_shared.propagation import height_loss_db
from tvws_shared.reports import Flag

# Two gains may disagree by this much: the signal fades a little between the two captures.
_GAIN_TOLERANCE_DB = 3.0
# Standard deviations of calibration error. The collector asks for fewer, but adds its map's doubt.
_GOAL_SIGMAS = 3.0
# Listening goes on this far past the floor that is needed, since a map of few readings doubts more.
_SPARE_DB = 3.0
_WHOLE_CHANNEL = 0.98


def covered_level_dbm(radio: RadioSettings, profile: Profile, channel: Channel) -> float:
    """What this antenna hears where a rooftop aerial hears the profile's threshold."""
    clutter_m = profile.sensing.clutter_height_m
    loss_db = 0.0
    if clutter_m is not None:
        loss_db = float(height_loss_db(radio.antenna_height_m, channel.centre_mhz, clutter_m))
    return profile.threshold_dbm - loss_db + radio.antenna_gain_dbi


def needed_floor_dbm(
    radio: RadioSettings, profile: Profile, channel: Channel, uncertainty_db: float | None
) -> float:
    """The highest floor with which a reading frees its channel."""
    error_db = max(uncertainty_db or 0.0, profile.sensing.calibration_floor_db)
    return covered_level_dbm(radio, profile, channel) - _GOAL_SIGMAS * error_db


class Meter:
    def __init__(
        self, probe: Probe, scales: Scales, radio: RadioSettings, profile: Profile
    ) -> None:
        self.probe, self.scales, self.radio, self.profile = probe, scales, radio, profile
        self.listener = EdgeListener(probe, scales, radio.dwell_s)

    def measure(self, channel: Channel) -> Measurement:
        """Energy settles a loud channel. In doubt, listen at its edges, and look for a pilot."""
        reading, energy = self._linear_energy(channel)
        if reading.loud or Flag.OVERLOAD in reading.flags or self._frees(reading):
            return reading
        scale, kinds = self.scales(channel, reading.gain_db), self._kinds(channel)
        if scale.shape is None or not kinds or not self.radio.dwell_s:
            if reading.signal_dbm is not None:
                return reading
            return self._with_pilot(reading, self.probe.pilot(channel, reading.gain_db), scale)
        for look in self.listener.looks(channel, reading.gain_db, kinds):
            reading, settled = self._with_edges(channel, reading.gain_db, energy, look)
            if settled:
                break
        capture = look.low_capture
        if reading.signal_dbm is not None or capture is None or ATSC1 not in kinds:
            return reading
        pilot = detect_pilot(capture, channel, self.probe.spurs_hz)
        return self._with_pilot(reading, pilot, self.scales(channel, capture.gain_db))

    def measure_energy(self, channel: Channel) -> Measurement:
        return self._linear_energy(channel)[0]

    def _kinds(self, channel: Channel) -> Sequence[Standard]:
        declared = channel.number in self.radio.atsc1_channels
        return (ATSC1,) if declared else standards(channel.width_mhz)

    def _frees(self, reading: Measurement) -> bool:
        error_db = reading.setup.uncertainty_db
        needed_dbm = needed_floor_dbm(self.radio, self.profile, reading.channel, error_db)
        return reading.signal_dbm is None and reading.floor_dbm < needed_dbm - _SPARE_DB

    def _with_edges(
        self, channel: Channel, gain_db: float, energy: Energy, look: EdgeLook
    ) -> tuple[Measurement, bool]:
        """The reading so far, and whether it is settled.

        The gaps tell the present noise. Whatever stands clear of that is a station of some kind.
        """
        rise_db = max(round(decibels(look.noise_rise), 1), 0.0)
        reading = self._reading(channel, gain_db, energy, rise_db)
        reading = replace(reading, noise_rise_db=rise_db, began_s=look.began_s)
        if reading.signal_dbm is not None:
            return reading, True
        found = estimate(look.edges)
        reading = replace(edge_measurement(reading, found), edges=look.edges)
        return reading, found.settled or self._frees(reading)

    def _with_pilot(
        self, quiet: Measurement, pilot: Pilot | None, scale: LevelScale
    ) -> Measurement:
        """A faint tone may be a spur, so it counts only where it would show a covered place."""
        if pilot is None or not pilot.found:
            return quiet
        reading = pilot_measurement(quiet, scale, pilot)
        covered = reading.power_dbm >= covered_level_dbm(self.radio, self.profile, quiet.channel)
        return reading if covered or quiet.channel.number in self.radio.atsc1_channels else quiet

    def _linear_energy(self, channel: Channel) -> tuple[Measurement, Energy]:
        """Use the highest gain that neither clips nor shows signs of overload."""
        gains_db = self.probe.gains_db(channel)
        for step, gain_db in enumerate(gains_db, start=1):
            energy = self.probe.energy(channel, gain_db)
            if energy is not None and self._is_linear(channel, energy, gain_db, gains_db[step:]):
                return self._reading(channel, gain_db, energy), energy
        energy = energy or self.probe.energy_regardless(channel, gain_db)
        return self._reading(channel, gain_db, energy).flagged(Flag.OVERLOAD), energy

    def _reading(
        self, channel: Channel, gain_db: float, energy: Energy, rise_db: float = 0.0
    ) -> Measurement:
        scale = self.scales(channel, gain_db)
        scale = replace(scale, noise_fs=scale.noise_fs * ratio(rise_db))
        reading = energy_measurement(channel, gain_db, scale, energy.power_fs, energy.samples)
        return reading if energy.coverage >= _WHOLE_CHANNEL else reading.flagged(Flag.UNCALIBRATED)

    def _is_linear(
        self, channel: Channel, energy: Energy, gain_db: float, lower_db: tuple[float, ...]
    ) -> bool:
        """A strong signal outside the hop overloads the tuner without clipping the converter.

        It presses everything down, the noise too, or makes signals that a lower gain lacks.
        """
        scale = self.scales(channel, gain_db)
        if not scale.calibrated:
            return True
        if energy.power_fs < noise_range_fs(scale, energy.samples)[0]:
            return False
        # A neighbour blocks the hop beside it first, which the mean of the channel hardly shows.
        if scale.is_pressed_down(min(energy.hop_powers_fs)):
            return False
        return not lower_db or self._agrees(channel, scale, energy.hop_powers_fs[-1], lower_db)

    def _agrees(
        self, channel: Channel, scale: LevelScale, hop_fs: float, lower_db: tuple[float, ...]
    ) -> bool:
        """Measure the last hop again, at the lowest gain that should still hear it."""
        signal_dbm = scale.dbm(hop_fs - scale.noise_fs)
        scales = {gain_db: self.scales(channel, gain_db) for gain_db in lower_db}
        hearing_db = [g for g, s in scales.items() if s.dbm(s.most_noise_fs) < signal_dbm]
        gain_db = min(hearing_db, default=lower_db[0])
        check = self.probe.last_hop(channel, gain_db)
        least_mw, most_mw = zip(
            _signal_range_mw(scale, hop_fs, check.samples),
            _signal_range_mw(scales[gain_db], check.power_fs, check.samples),
            strict=True,
        )
        doubt_db = 2 * max(scales[gain_db].step_uncertainty_db, scale.step_uncertainty_db)
        return bool(max(least_mw) <= min(most_mw) * ratio(_GAIN_TOLERANCE_DB + doubt_db))


def _signal_range_mw(scale: LevelScale, power_fs: float, samples: float) -> tuple[float, float]:
    least_fs, most_fs = noise_range_fs(scale, samples)
    full_scale_mw = ratio(scale.full_scale_dbm)
    return (power_fs - most_fs) * full_scale_mw, max(power_fs - least_fs, 0) * full_scale_mw
