"""Takes captures from a source and runs the detectors on them."""

import math
from dataclasses import dataclass

from tvws_agent.detectors.energy import HOP_SAMPLES, Energy, detect_energy
from tvws_agent.detectors.pilot import PILOT_SAMPLES, Pilot, detect_pilot
from tvws_agent.sources.base import POWER_CYCLE, Capture, IqSource, RadioError
from tvws_agent.standards import ATSC_WIDTH_MHZ, pilot_hz
from tvws_shared.channels import Channel

# The noise of any converter is far above this.
_STUCK_FS = 1e-10


@dataclass(frozen=True)
class Probe:
    """The detectors on a source, at a given gain and with no thought of dBm."""

    source: IqSource
    spurs_mhz: tuple[float, ...] = ()
    max_gain_db: float = math.inf

    def gains_db(self, channel: Channel) -> tuple[float, ...]:
        """Highest first."""
        offered_db = self.source.tunings(channel).gains_db
        return tuple(g for g in offered_db if g <= self.max_gain_db) or offered_db[-1:]

    def energy(self, channel: Channel, gain_db: float) -> Energy | None:
        """None as soon as a hop clips."""
        captures = []
        for centre_hz in self.source.tunings(channel).centres_hz:
            captures.append(self.source.capture(centre_hz, gain_db, HOP_SAMPLES))
            if captures[-1].clipped:
                return None
        return self._detect(captures, channel)

    def energy_regardless(self, channel: Channel, gain_db: float) -> Energy:
        centres_hz = self.source.tunings(channel).centres_hz
        captures = [self.source.capture(hz, gain_db, HOP_SAMPLES) for hz in centres_hz]
        return self._detect(captures, channel)

    def last_hop(self, channel: Channel, gain_db: float) -> Energy:
        centre_hz = self.source.tunings(channel).centres_hz[-1]
        return self._detect([self.source.capture(centre_hz, gain_db, HOP_SAMPLES)], channel)

    def unclipped_last_hop(self, channel: Channel, gain_db: float) -> Energy | None:
        centre_hz = self.source.tunings(channel).centres_hz[-1]
        capture = self.source.capture(centre_hz, gain_db, HOP_SAMPLES)
        return None if capture.clipped else self._detect([capture], channel)

    def pilot(self, channel: Channel, gain_db: float) -> Pilot | None:
        if channel.width_mhz != ATSC_WIDTH_MHZ:
            return None
        centres_hz = self.source.tunings(channel).centres_hz
        centre_hz = min(centres_hz, key=lambda hz: abs(hz - pilot_hz(channel)))
        capture = self.source.capture(centre_hz, gain_db, PILOT_SAMPLES)
        return detect_pilot(capture, channel, self.spurs_hz)

    @property
    def spurs_hz(self) -> list[float]:
        return [mhz * 1e6 for mhz in self.spurs_mhz]

    def _detect(self, captures: list[Capture], channel: Channel) -> Energy:
        energy = detect_energy(captures, channel, self.spurs_hz)
        if min(energy.hop_powers_fs, default=0.0) < _STUCK_FS:
            self.source.close()
            raise RadioError(f"the radio gives one value over and over; {POWER_CYCLE}")
        return energy
