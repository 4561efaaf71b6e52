"""The paper's two scenarios, and hills, under each approach."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tvws_collector.model.channel_map import ChannelMap
from tvws_collector.settings.method import Method
from tvws_sim import crowds, worlds
from tvws_sim.study import grants
from tvws_sim.study.grants import Grants
from tvws_sim.study.survey import Sampling, StudySurvey
from tvws_sim.worlds import World

# GPS, Wi-Fi and GSM, in the paper.
LOCATION_ERRORS_M = (50, 150, 1000)
PLACES_PER_RUN = 5000


@dataclass(frozen=True)
class Scenario:
    world: World
    offsets_db: tuple[float, ...]  # the values of δP to try; the first is the one drawn as a map
    transmitter_m: float | None = None  # for the disc model, if there is one to apply

    @property
    def methods(self) -> dict[str, Method]:
        paper = {f"δP = {db:g} dB": Method(name="paper", offset_db=db) for db in self.offsets_db}
        return paper | {"safe": Method()}


@dataclass(frozen=True)
class ScenarioOutcome:
    scenario: Scenario
    # By approach: the first run's map, if it makes one, and the grants of all runs.
    maps: dict[str, ChannelMap]
    grants: dict[str, Grants]


def scenarios(seed: int) -> tuple[Scenario, ...]:
    """Scenario I needs small offsets, since its signal falls only half a decibel over the cell."""
    edge = worlds.scenario_i()
    return (
        Scenario(edge, (0, 0.05, 0.1, 1), worlds.contour_m(edge.profile)),
        Scenario(worlds.scenario_ii(), (0, 1, 3, 5), worlds.SCENARIO_II_DISTANCE_M),
        Scenario(worlds.terrain(seed), (0, 1, 3, 5)),
    )


def play(
    scenario: Scenario, crowd: Sampling, seeds: range, mapped: Callable[[], object]
) -> ScenarioOutcome:
    """Call `mapped` after each map."""
    world = scenario.world
    maps: dict[str, ChannelMap] = {}
    runs: dict[str, list[Grants]] = {}
    for seed in seeds:
        survey, rng = StudySurvey.of(world, crowd, seed), np.random.default_rng([seed, 1])
        places = crowds.in_cell(world.area, rng, PLACES_PER_RUN)
        for label, method in scenario.methods.items():
            found = survey.map(method)
            maps.setdefault(label, found)
            runs.setdefault(label, []).append(grants.from_map(world, found, places))
            mapped()
        if scenario.transmitter_m is not None:
            for error_m in LOCATION_ERRORS_M:
                given = grants.from_disc_model(world, scenario.transmitter_m, places, error_m, rng)
                runs.setdefault(f"disc model, {error_m} m", []).append(given)
    return ScenarioOutcome(
        scenario, maps, {label: Grants.pooled(each) for label, each in runs.items()}
    )
