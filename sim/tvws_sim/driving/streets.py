"""Cars on a square grid of streets, and the ways in which they choose where to go."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from tvws_collector.model.area import Area
from tvws_shared.answers import Task
from tvws_sim.crowds import ReadingPlaces

BLOCK_M = 200.0
READINGS_PER_BLOCK = 20
# A driver weighs a task's value against the way there, plus this for the measuring itself.
_ERRAND_M = 1500.0
_STOPS_PER_TASK = 4

# Positions are complex: east + i north. A route is a series of crossings to head for, in blocks.
Route = Iterator[complex]


def _crossing(place_m: complex, area: Area) -> complex:
    last = area.half_side_m // BLOCK_M
    east, north = np.clip(np.rint(np.array([place_m.real, place_m.imag]) / BLOCK_M), -last, last)
    return complex(east, north)


def _in_disc(radius_m: float, rng: np.random.Generator) -> complex:
    return complex(radius_m * np.sqrt(rng.random()) * np.exp(2j * np.pi * rng.random()))


def around_area(area: Area, rng: np.random.Generator) -> Route:
    while True:
        yield _crossing(complex(*rng.uniform(-area.half_side_m, area.half_side_m, 2)), area)


def around_cell(area: Area, rng: np.random.Generator) -> Route:
    while True:
        yield _crossing(_in_disc(area.cell_radius_m, rng), area)


@dataclass
class Car:
    at: complex

    def drive(self, route: Route, blocks: int, rng: np.random.Generator) -> ReadingPlaces:
        """Exactly that many blocks, measuring all the way."""
        crossings = np.array([self.at, *islice(self._steps(route, rng), blocks)])
        along = (np.arange(READINGS_PER_BLOCK) + 0.5) / READINGS_PER_BLOCK
        places_m = (crossings[:-1, None] + np.diff(crossings)[:, None] * along).ravel() * BLOCK_M
        return ReadingPlaces(*rng.normal([places_m.real, places_m.imag], 4.0))

    def _steps(self, route: Route, rng: np.random.Generator) -> Iterator[complex]:
        """A shortest way to each crossing in turn, turning at random."""
        for goal in route:
            while way := goal - self.at:
                eastward = rng.random() * (abs(way.real) + abs(way.imag)) < abs(way.real)
                self.at += float(np.sign(way.real)) if eastward else 1j * float(np.sign(way.imag))
                yield self.at


def to_tasks(area: Area, tasks: Sequence[Task], car: Car, rng: np.random.Generator) -> Route:
    """Take the best task nearby, whatever other cars do, and tour its disc. Then roam."""
    left = [(task, complex(*map(float, area.to_local(task.lat, task.lon)))) for task in tasks]
    while left:
        appeal = [task.value / (abs(at_m - car.at * BLOCK_M) + _ERRAND_M) for task, at_m in left]
        task, place_m = left.pop(int(np.argmax(appeal)))
        for _ in range(_STOPS_PER_TASK):
            yield _crossing(place_m + _in_disc(task.radius_m, rng), area)
    yield from around_area(area, rng)
