"""One fleet in one world: drive, rebuild the map, and drive again."""

from dataclasses import dataclass, replace
from math import inf
from typing import Literal, get_args

import numpy as np

from tvws_collector.mapping.pipeline import build_map
from tvws_collector.model.readings import Readings
from tvws_collector.service.service import Service
from tvws_collector.settings.method import Method
from tvws_shared.arrays import to_mw
from tvws_sim import crowds
from tvws_sim.driving import streets
from tvws_sim.study.grants import Grants
from tvws_sim.worlds import World, terrain

Way = Literal["tasks", "random in cell", "random in area"]
WAYS: tuple[Way, ...] = get_args(Way)
CARS = 6


@dataclass(frozen=True)
class DrivingOutcome:
    distance_km: float
    # Of the truly free places in the cell, the share that gets a grant.
    granted: float
    # The power granted over the cell, as a share of what perfect knowledge would grant.
    power: float
    # The share of places where the interference limit is met.
    protected: float


def hills(seed: int) -> World:
    """Most of the ground is free, but only measuring can show which."""
    return terrain(seed, above_threshold_db=-8)


def drive(world: World, way: Way, distance_km: float, rounds: int, seed: int) -> DrivingOutcome:
    """The first round is the same for every way: at random in the cell, as there is no map."""
    area, rng = world.area, np.random.default_rng(seed)
    blocks = max(round(1000 * distance_km / (CARS * rounds * streets.BLOCK_M)), 1)
    cars = [streets.Car(next(streets.around_cell(area, rng))) for _ in range(CARS)]
    parts: list[Readings] = []
    with Service([area], world.profile) as service:
        for turn in range(rounds):
            tasks = service.tasks(area.name).places
            for number, car in enumerate(cars):
                if turn == 0 or way == "random in cell":
                    route = streets.around_cell(area, rng)
                elif way == "random in area":
                    route = streets.around_area(area, rng)
                else:
                    route = streets.to_tasks(area, tasks, car, rng)
                heard = crowds.measure(world, car.drive(route, blocks, rng), rng, devices=1)
                parts.append(replace(heard, devices=(f"car-{number}",)))
            if way == "tasks" or turn == rounds - 1:
                readings = Readings.concatenate(parts)
                if found := build_map(readings, area, world.channel, world.profile, Method()):
                    service.set_map(found, expires_s=inf)
        return _judge(world, service, sum(map(len, parts)))


def _judge(world: World, service: Service, readings: int) -> DrivingOutcome:
    places = crowds.in_cell(world.area, np.random.default_rng(0), 5000)
    limits = service.limits(world.area.name, places.east_m, places.north_m)
    grants = Grants.of(world, places, np.nan_to_num(limits.mpep_dbm[:, 0], nan=-inf))
    score = grants.score()
    # Power beyond the true limit is a fault, and earns nothing.
    won_mw = to_mw(np.minimum(grants.given_dbm, grants.true_dbm)).sum()
    return DrivingOutcome(
        readings / streets.READINGS_PER_BLOCK * streets.BLOCK_M / 1000,
        score.granted,
        float(won_mw / to_mw(grants.true_dbm).sum()),
        score.protected,
    )
