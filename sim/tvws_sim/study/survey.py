"""One run of the paper's crowd over a world, and the maps that the collector makes of it."""

from dataclasses import dataclass

import numpy as np

from tvws_collector.mapping.pipeline import build_map
from tvws_collector.model.channel_map import ChannelMap
from tvws_collector.model.readings import Readings
from tvws_collector.settings.method import Method
from tvws_sim import crowds
from tvws_sim.worlds import World


@dataclass(frozen=True)
class Sampling:
    """The defaults are the paper's Table I."""

    rate: float = 0.5  # the share of squares that are measured
    square_m: float = 80.0
    per_square: int = 100


@dataclass(frozen=True)
class StudySurvey:
    world: World
    readings: Readings

    @classmethod
    def of(cls, world: World, sampling: Sampling, seed: int) -> "StudySurvey":
        rng = np.random.default_rng(seed)
        places = crowds.in_squares(world.area, rng, sampling.rate, sampling.per_square)
        return cls(world, crowds.measure(world, places, rng))

    def map(self, method: Method) -> ChannelMap:
        world = self.world
        found = build_map(self.readings, world.area, world.channel, world.profile, method)
        assert found is not None, "the crowd measures this very channel and area"
        return found
