"""Measures one channel: finds a gain at which the receiver is linear, then picks the detector."""

from dataclasses import dataclass

from tvws_agent.calibration.scale import Scale, Scales
from tvws_agent.detectors.energy import Energy
from tvws_agent.detectors.probe import Probe
from tvws_agent.sensing.measurement import (
    Measurement,
    energy_measurement,
    noise_range_fs,
    pilot_measurement,
)
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.units import ratio
from tvws_shared.channels import Channel
from tvws_shared.profile import Profile
from tvws_shared.propagation import height_loss_db
from tvws_shared.reports import Flag

# Two gains may disagree by this much: the signal fades a little between the two captures.
_GAIN_TOLERANCE_DB = 3.0
# The noise in part of a channel may be this much under the least that the whole can be.
_RIPPLE_DB = 1.0
_WHOLE_CHANNEL = 0.98


def covered_level_dbm(radio: RadioSettings, profile: Profile, channel: Channel) -> float:
    """What this antenna hears where a rooftop aerial hears the profile's threshold."""
    clutter_m = profile.sensing.clutter_height_m
    loss_db = 0.0
    if clutter_m is not None:
        loss_db = float(height_loss_db(radio.antenna_height_m, channel.centre_mhz, clutter_m))
    return profile.threshold_dbm - loss_db + radio.antenna_gain_dbi


@dataclass(frozen=True)
class Meter:
    probe: Probe
    scales: Scales
    radio: RadioSettings
    profile: Profile

    def measure(self, channel: Channel) -> Measurement:
        """Energy first, since any kind of station shows in it; under its floor, the pilot."""
        energy = self.measure_energy(channel)
        if energy.signal_dbm is not None or Flag.OVERLOAD in energy.flags:
            return energy
        covered_dbm = covered_level_dbm(self.radio, self.profile, channel)
        declared = channel.number in self.radio.atsc1_channels
        if not declared and energy.floor_dbm < covered_dbm:
            return energy
        pilot = self.probe.pilot(channel, energy.gain_db)
        scale = self.scales(channel, energy.gain_db)
        if pilot is None or _is_pressed_down(scale, pilot.noise_fs):
            return energy
        reading = pilot_measurement(energy, scale, pilot)
        # Elsewhere a faint pilot may lie under a station that has none, so there it can only
        # show that the place is covered.
        shows_coverage = pilot.found and reading.power_dbm >= max(covered_dbm, reading.floor_dbm)
        return reading if declared or shows_coverage else energy

    def measure_energy(self, channel: Channel) -> Measurement:
        """Use the highest gain that neither clips nor shows signs of overload."""
        gains_db = self.probe.source.tunings(channel).gains_db
        for step, gain_db in enumerate(gains_db, start=1):
            energy = self.probe.energy(channel, gain_db)
            if energy is not None and self._is_linear(channel, energy, gain_db, gains_db[step:]):
                return self._reading(channel, gain_db, energy)
        energy = energy or self.probe.energy_regardless(channel, gain_db)
        return self._reading(channel, gain_db, energy).flagged(Flag.OVERLOAD)

    def _reading(self, channel: Channel, gain_db: float, energy: Energy) -> Measurement:
        scale = self.scales(channel, gain_db)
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
        if _is_pressed_down(scale, min(energy.hop_powers_fs)):
            return False
        return not lower_db or self._agrees(channel, scale, energy.hop_powers_fs[-1], lower_db)

    def _agrees(
        self, channel: Channel, scale: Scale, hop_fs: float, lower_db: tuple[float, ...]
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
        # A gain with no reference of its own is known less well.
        doubt_db = 2 * abs(scales[gain_db].uncertainty_db - scale.uncertainty_db)
        return bool(max(least_mw) <= min(most_mw) * ratio(_GAIN_TOLERANCE_DB + doubt_db))


def _is_pressed_down(scale: Scale, part_fs: float) -> bool:
    """A neighbour blocks the hop beside it first, which the mean of the channel hardly shows."""
    return part_fs < scale.least_noise_fs / ratio(_RIPPLE_DB)


def _signal_range_mw(scale: Scale, power_fs: float, samples: float) -> tuple[float, float]:
    least_fs, most_fs = noise_range_fs(scale, samples)
    full_scale_mw = ratio(scale.full_scale_dbm)
    return (power_fs - most_fs) * full_scale_mw, max(power_fs - least_fs, 0) * full_scale_mw
