"""A channel reading, and the rules that make what a detector found into an honest one.

Setups are rounded to the safe side, so that they tend to repeat from sweep to sweep.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

from tvws_agent.calibration.scale import LevelScale
from tvws_agent.detectors.pilot import FADE_MARGIN, Pilot
from tvws_agent.sensing.evidence import EdgeEstimate, EdgeEvidence
from tvws_agent.units import decibels, ratio
from tvws_shared.channels import Channel
from tvws_shared.reports import Flag, Setup

# The collector adds this many times a reading's uncertainty to its level or floor.
MARGIN_SIGMAS = 2.33
# The detector's own scatter is allowed for up to this many standard deviations.
_SCATTER_SIGMAS = 4
# The least doubt about a level that is read from one fading tone.
_PILOT_FADING_DB = decibels(FADE_MARGIN) / 3
_STEP_DB = 0.5


@dataclass(frozen=True)
class Measurement:
    channel: Channel
    setup: Setup
    power_dbm: float
    flags: Flag
    gain_db: float
    # Well above anything that the receiver makes itself, and so proof of a working antenna.
    loud: bool = False
    detector: Literal["energy", "edges", "pilot"] = "energy"
    # How far noise that is not television stood over the calibrated noise, if that was measured.
    noise_rise_db: float | None = None
    edges: tuple[EdgeEvidence, ...] = ()
    # The monotonic time of the earliest samples, where some were shared with the channel before.
    began_s: float = math.inf

    @property
    def floor_dbm(self) -> float:
        return -math.inf if self.setup.floor_dbm is None else self.setup.floor_dbm

    @property
    def signal_dbm(self) -> float | None:
        """The TV signal, as the collector works it out. None: at most `setup.floor_dbm`."""
        noise_dbm = self.setup.noise_dbm
        level_dbm = decibels(ratio(self.power_dbm) - (0 if noise_dbm is None else ratio(noise_dbm)))
        return None if level_dbm < self.floor_dbm else level_dbm

    def flagged(self, flag: Flag) -> "Measurement":
        return replace(self, flags=self.flags | flag)


def noise_range_fs(scale: LevelScale, samples: float) -> tuple[float, float]:
    """The least and the most that the energy detector gives for an empty channel."""
    scatter = 1 + _SCATTER_SIGMAS / math.sqrt(samples)
    return scale.least_noise_fs / scatter, scale.most_noise_fs * scatter


def energy_measurement(
    channel: Channel, gain_db: float, scale: LevelScale, power_fs: float, samples: float
) -> Measurement:
    """The least noise is stated, so that removing it never hides a signal.

    The floor is what then remains of the most noise: the "SNR wall" of an energy detector.
    """
    _, most_fs = noise_range_fs(scale, samples)
    noise_dbm = math.floor(100 * scale.dbm(scale.least_noise_fs)) / 100
    floor_dbm = decibels(ratio(scale.dbm(most_fs)) - ratio(noise_dbm))
    setup = Setup(channel.centre_mhz, noise_dbm, _up(floor_dbm), _up(scale.uncertainty_db))
    flags = Flag(0) if scale.calibrated else Flag.UNCALIBRATED
    loud = power_fs >= 4 * scale.most_noise_fs
    return Measurement(channel, setup, _level(scale.dbm(power_fs)), flags, gain_db, loud)


def edge_measurement(quiet: Measurement, edges: EdgeEstimate) -> Measurement:
    """Sharpens a reading that was under its floor. The power is the station's, with no noise."""
    at_most_dbm, level_dbm = decibels(edges.at_most_mw), _level(decibels(edges.level_mw))
    error_db = quiet.setup.uncertainty_db or 0.0
    if edges.found:
        fading_db = max(min(at_most_dbm, _energy_bound_dbm(quiet)) - level_dbm, 0) / MARGIN_SIGMAS
        reading = _station(quiet, level_dbm, math.hypot(error_db, fading_db))
    elif at_most_dbm < _energy_bound_dbm(quiet):
        floor_dbm = _up(at_most_dbm, _STEP_DB)
        setup = Setup(quiet.channel.centre_mhz, None, floor_dbm, error_db)
        power_dbm = min(max(level_dbm, floor_dbm - 20), floor_dbm - _STEP_DB)
        reading = replace(quiet, setup=setup, power_dbm=power_dbm)
    else:
        return quiet
    return replace(reading, detector="edges")


def pilot_measurement(quiet: Measurement, scale: LevelScale, pilot: Pilot) -> Measurement:
    """The level that a pilot implies. It may have faded, so its margin reaches the old floor."""
    # Missing noise may be missing gain, which the pilot has lost too.
    level_dbm = _level(scale.dbm(pilot.level_fs * max(scale.noise_fs / pilot.noise_fs, 1)))
    error_db = max(
        math.hypot(scale.uncertainty_db, _PILOT_FADING_DB),
        scale.uncertainty_db + (quiet.floor_dbm - level_dbm) / MARGIN_SIGMAS,
    )
    return replace(_station(quiet, level_dbm, error_db), detector="pilot").flagged(Flag.PILOT)


def _energy_bound_dbm(quiet: Measurement) -> float:
    return quiet.floor_dbm if quiet.detector == "energy" else math.inf


def _station(quiet: Measurement, level_dbm: float, error_db: float) -> Measurement:
    """A level counts as measured only if it is over its floor."""
    floor_dbm = min(quiet.floor_dbm, (level_dbm - _STEP_DB) // 1)
    setup = Setup(quiet.channel.centre_mhz, None, floor_dbm, _up(min(error_db, 100), _STEP_DB))
    return replace(quiet, setup=setup, power_dbm=level_dbm)


def _up(value_db: float, step_db: float = 0.1) -> float:
    return round(math.ceil(round(value_db / step_db, 6)) * step_db, 1)


def _level(power_dbm: float) -> float:
    return round(min(max(power_dbm, -200.0), 100.0), 2)
