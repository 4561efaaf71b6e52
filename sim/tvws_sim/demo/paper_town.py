"""The place that the demo plays in.

Channel 1 is the paper's Scenario II. No point of its shadow is out of range of television,
so it has no white space. Channel 2 has: its only station is a small one in the north-east.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tvws_collector.model.area import Area
from tvws_shared.arrays import Bools, Floats
from tvws_shared.profile import Profile, load_profile
from tvws_shared.propagation import path_loss_db
from tvws_shared.settings import SettingsFile
from tvws_sim import worlds
from tvws_sim.worlds import World


@dataclass(frozen=True)
class Landmark:
    letter: str
    name: str
    east_m: float
    north_m: float


# Nobody drives here, so nothing is known of it.
LAKE = Landmark("D", "on the lake", 1100, -1100)
LAKE_RADIUS_M = 750.0
LANDMARKS = (
    Landmark("A", "deep in shadow", -1700, -600),
    Landmark("B", "near its edge", -700, 700),
    Landmark("C", "in the open", 1400, 1200),
    LAKE,
)


@dataclass(frozen=True)
class Town:
    worlds: tuple[World, ...]  # one for each channel

    @classmethod
    def build(cls) -> "Town":
        plan = [{"first": 1, "last": 2, "low_edge_mhz": 612.0, "width_mhz": 6.0}]
        profile = load_profile("paper", SettingsFile(tables={"profile": {"plan": plan}}))
        return cls((worlds.scenario_ii(profile), _small_station(profile)))

    @property
    def profile(self) -> Profile:
        return self.worlds[0].profile

    @property
    def area(self) -> Area:
        return self.worlds[0].area

    def lat_lon(self, east_m: float, north_m: float) -> tuple[float, float]:
        lat, lon = self.area.to_lat_lon(east_m, north_m)
        return float(lat), float(lon)


def is_lake(east_m: ArrayLike, north_m: ArrayLike) -> Bools:
    away_m = np.hypot(np.subtract(east_m, LAKE.east_m), np.subtract(north_m, LAKE.north_m))
    return np.asarray(away_m < LAKE_RADIUS_M)


def _small_station(profile: Profile) -> World:
    channel = profile.channel(2)
    hills = worlds.correlated_db(3, Area.around(worlds.CELL, profile), 3.0, 900.0)

    def field(east_m: Floats, north_m: Floats) -> Floats:
        range_m = np.sqrt((east_m - 1900) ** 2 + (north_m - 1800) ** 2 + 400**2)
        loss_db = path_loss_db(range_m, channel.centre_mhz, worlds.TV_EXPONENT)
        return 8.0 - loss_db + hills(east_m, north_m)

    return replace(World.of("a small station", field, profile), channel=channel)
