"""The demo's town under the `paper` profile, which is mapped by measurement alone.

Channel 1 is the paper's Scenario II. No point of its shadow is out of range of television,
so it has no white space. Channel 2 has: its only station is a small one in the north-east.
"""

from dataclasses import replace

import numpy as np

from tvws_agent.settings.radio import RadioSettings
from tvws_collector.model.area import Area
from tvws_shared.arrays import Floats
from tvws_shared.profile import Profile, load_profile
from tvws_shared.propagation import path_loss_db
from tvws_shared.settings import SettingsFile
from tvws_sim import worlds
from tvws_sim.demo.town import FleetPlan, Landmark, StreetPlan, Town
from tvws_sim.worlds import World

_CHANNELS = (1, 2)
# Nobody drives here, so nothing is known of it.
LAKE = Landmark("D", "on the lake", 1100, -1100, _CHANNELS)
LAKE_RADIUS_M = 750.0


def paper_town() -> Town:
    plan = [{"first": 1, "last": 2, "low_edge_mhz": 612.0, "width_mhz": 6.0}]
    profile = load_profile("paper", SettingsFile(tables={"profile": {"plan": plan}}))
    half_side_m = Area.around(worlds.CELL, profile).half_side_m
    return Town(
        "Channel 1 is the paper's Scenario II. Channel 2 has one small station.",
        worlds.CELL,
        (worlds.scenario_ii(profile), _small_station(profile)),
        StreetPlan(half_side_m - 80, 240, ((LAKE.east_m, LAKE.north_m, LAKE_RADIUS_M),)),
        FleetPlan(
            cars=24,
            earlier_drive_s=7200,
            radio=RadioSettings(),
            with_iq=3,
            faulty_device="demo-loose-cable",
            faulty_loss_db=18,
        ),
        landmarks=(
            Landmark("A", "deep in shadow", -1700, -600, _CHANNELS),
            Landmark("B", "near its edge", -700, 700, _CHANNELS),
            Landmark("C", "in the open", 1400, 1200, _CHANNELS),
            LAKE,
        ),
        links=((-1300, -500, 1), (-1000, 400, 1), (-600, -1200, 2), (-1500, 900, 2)),
    )


def _small_station(profile: Profile) -> World:
    channel = profile.channel(2)
    hills = worlds.correlated_db(3, Area.around(worlds.CELL, profile), 3.0, 900.0)

    def field(east_m: Floats, north_m: Floats) -> Floats:
        range_m = np.sqrt((east_m - 1900) ** 2 + (north_m - 1800) ** 2 + 400**2)
        loss_db = path_loss_db(range_m, channel.centre_mhz, worlds.TV_EXPONENT)
        return 8.0 - loss_db + hills(east_m, north_m)

    return replace(World.of("a small station", field, profile), channel=channel)
