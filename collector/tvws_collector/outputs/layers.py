"""What a device would be told, for every square of a map and for given points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvws_collector.mapping.channel_map import ChannelMap, State
from tvws_collector.mapping.mpep import ClearanceTable, mpep_dbm
from tvws_shared.answers import Space
from tvws_shared.arrays import Bools, Floats, Ints
from tvws_shared.channels import Channel
from tvws_shared.profile import Profile

# The order gives the numbers in a GeoTIFF's space band.
SPACES = (Space.UNKNOWN, Space.BLACK, Space.GRAY, Space.WHITE)


@dataclass(frozen=True)
class Answers:
    space: Ints  # index into SPACES
    mpep_dbm: Floats  # NaN where nothing is granted
    reason: np.ndarray  # why not; else empty


@dataclass(frozen=True)
class ChannelLayers(Answers):
    """Answers that hold anywhere in each square."""

    map: ChannelMap
    in_cell: Bools


class Oracle:
    def __init__(self, maps: Sequence[ChannelMap], profile: Profile) -> None:
        self.maps = {built.channel.number: built for built in maps}
        self._profile = profile
        self._tables = {
            m.channel.number: ClearanceTable(m.area, getattr(m, "protected_parts", m.protected))
            for m in maps
        }

    def at(self, channel: Channel, east_m: Floats, north_m: Floats, error_m: float = 0) -> Answers:
        built = self.maps.get(channel.number)
        if built is None:
            return Answers(
                np.zeros(east_m.shape, int), east_m * np.nan, np.full(east_m.shape, "not_measured")
            )
        distance_m = self._tables[channel.number].look_up(east_m, north_m, error_m).distance_m
        mpep = mpep_dbm(distance_m, self._profile.link, channel.centre_mhz)
        known = built.area.in_cell(east_m, north_m) & (
            built.state[built.area.square_of(east_m, north_m)] < State.TOO_FAR
        )
        space = known * (1 + np.isfinite(mpep) + (mpep >= self._profile.link.peak_dbm))
        return Answers(
            space,
            np.where(space > 1, np.floor(mpep * 100) / 100, np.nan),
            np.full(east_m.shape, ""),
        )

    def layers(self) -> list[ChannelLayers]:
        found = []
        for built in self.maps.values():
            centres = built.area.centres_m()
            answers = self.at(built.channel, *centres, built.area.square_m / np.sqrt(2))
            found.append(
                ChannelLayers(**vars(answers), map=built, in_cell=built.area.in_cell(*centres))
            )
        return found


def layers_of(maps: Sequence[ChannelMap], profile: Profile) -> list[ChannelLayers]:
    return Oracle(maps, profile).layers()
