"""The spectrum that each television standard puts on the air."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tvws_shared.arrays import Floats
from tvws_shared.channels import Channel

ATSC_WIDTH_MHZ = 6.0
PILOT_OFFSET_HZ = 309_440.0
PILOT_SHARE = 10 ** (-11.6 / 10)


@dataclass(frozen=True)
class Standard:
    name: str
    # Between the points of half power.
    occupied_hz: float
    # The width of each raised-cosine edge. OFDM ends within about one carrier.
    rolloff_hz: float = 4e3
    # Of its centre from the channel's.
    offset_hz: float = 0.0
    pilot_share: float = 0.0

    def share_per_hz(self, from_centre_hz: Floats) -> Floats:
        """The share of a station's power in each hertz, leaving out the pilot."""
        inside_hz = self.occupied_hz / 2 - np.abs(from_centre_hz - self.offset_hz)
        edge = np.sin(np.pi / 2 * np.clip(inside_hz / self.rolloff_hz + 0.5, 0, 1)) ** 2
        return np.asarray(edge * (1 - self.pilot_share) / self.occupied_hz)


ATSC1 = Standard("atsc1", 6e6 - 2 * PILOT_OFFSET_HZ, 2 * PILOT_OFFSET_HZ, pilot_share=PILOT_SHARE)

# Regulators may move a DVB station off the middle of its channel by this much.
_DVB_OFFSET_HZ = {6.0: 0.0, 7.0: 125e3, 8.0: 1e6 / 6}


@cache
def standards(width_mhz: float) -> tuple[Standard, ...]:
    """Every kind of digital station for channels of this width, the commonest first."""
    if width_mhz not in _DVB_OFFSET_HZ:
        return ()
    eighths, offset_hz = width_mhz / 8, _DVB_OFFSET_HZ[width_mhz]
    dvb = [Standard("dvb-t", 7.61e6 * eighths), Standard("dvb-t2", 7.77e6 * eighths)]
    moved = [
        replace(standard, name=standard.name + sign, offset_hz=hz)
        for standard in dvb
        for sign, hz in (("+", offset_hz), ("-", -offset_hz))
        if offset_hz
    ]
    found = [*dvb, *moved, Standard("dtmb", 7.56e6 * eighths, 378e3 * eighths)]
    if width_mhz != ATSC_WIDTH_MHZ:
        return (*found, Standard("isdb-t", 7.43e6 * eighths))
    atsc3 = Standard("atsc3", 5.832e6), Standard("atsc3-narrow", 5.509e6)
    return (ATSC1, *atsc3, Standard("isdb-t", 5.572e6, offset_hz=1e6 / 7), *found)


def gap_hz(width_mhz: float) -> float:
    """What every centred station leaves all but empty at each end of its channel."""
    return (width_mhz * 1e6 - max(s.occupied_hz for s in standards(width_mhz))) / 2


def pilot_hz(channel: Channel) -> float:
    return channel.low_mhz * 1e6 + PILOT_OFFSET_HZ
