"""Crowds: where people measure a world, and what their energy detectors report there."""

from dataclasses import dataclass

import numpy as np

from tvws_collector.model.area import Area
from tvws_collector.model.readings import Readings
from tvws_shared.arrays import Floats, to_dbm, to_mw
from tvws_sim.worlds import World


@dataclass(frozen=True)
class ReadingPlaces:
    """Metres east and north of the cell's centre."""

    east_m: Floats
    north_m: Floats

    def __len__(self) -> int:
        return len(self.east_m)


@dataclass(frozen=True)
class Detector:
    """The paper's energy detector, with a known noise power and no calibration error."""

    noise_dbm: float = -95.2
    # About what the agent's detector takes from a 6 MHz channel.
    samples: int = 75_000
    # Each reading has shadowing of its own about the world's mean signal.
    shadowing_db: float = 5.5

    @property
    def floor_dbm(self) -> float:
        """The signal that stands three standard deviations out of the noise."""
        return self.noise_dbm + float(to_dbm(3 / np.sqrt(self.samples)))

    def hear_dbm(self, mean_signal_dbm: Floats, rng: np.random.Generator) -> Floats:
        """Output of mean P + N0 and variance (P + N0)² / samples, where P is shadowed."""
        shape = np.shape(mean_signal_dbm)
        signal_dbm = mean_signal_dbm + rng.normal(0, self.shadowing_db, shape)
        scatter = rng.gamma(self.samples, 1 / self.samples, shape)
        return to_dbm((to_mw(signal_dbm) + to_mw(self.noise_dbm)) * scatter)


def in_squares(
    area: Area, rng: np.random.Generator, rate: float = 0.5, per_square: int = 100
) -> ReadingPlaces:
    """The paper's crowd: a share `rate` of the squares, each with readings all over it."""
    squares = rng.choice(area.side**2, max(round(rate * area.side**2), 1), replace=False)
    row, column = np.divmod(squares.repeat(per_square), area.side)
    east_m, north_m = (
        area.axis_m[index] + rng.uniform(-0.5, 0.5, len(index)) * area.square_m
        for index in (column, row)
    )
    return ReadingPlaces(east_m, north_m)


def on_streets(
    area: Area, rng: np.random.Generator, count: int = 200_000, block_m: float = 400.0
) -> ReadingPlaces:
    """Readings along an uneven, slanting grid of streets, some far busier than others."""
    reach_m = np.sqrt(2) * area.half_side_m
    lines_m = np.arange(-reach_m, reach_m, block_m)
    streets_m = lines_m + rng.uniform(-0.3, 0.3, (2, len(lines_m))) * block_m
    traffic = rng.lognormal(0, 1, streets_m.size)
    slant = np.exp(1j * rng.uniform(0, np.pi / 2))
    found = np.empty(0, complex)
    while len(found) < count:
        street = rng.choice(streets_m.size, count, p=traffic / traffic.sum())
        across_m = streets_m.flat[street] + rng.normal(0, 4, count)
        place = (rng.uniform(-reach_m, reach_m, count) + 1j * across_m) * slant
        place[street >= len(lines_m)] *= 1j
        found = np.r_[found, place[area.contains(place.real, place.imag)]]
    return ReadingPlaces(found.real[:count], found.imag[:count])


def in_cell(area: Area, rng: np.random.Generator, count: int) -> ReadingPlaces:
    """Places all over the cell's disc, as of devices that ask for their MPEP."""
    place = np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    return ReadingPlaces(area.cell_radius_m * place.real, area.cell_radius_m * place.imag)


def measure(
    world: World,
    places: ReadingPlaces,
    rng: np.random.Generator,
    *,
    devices: int = 200,
    detector: Detector | None = None,
) -> Readings:
    """An undated reading at each place, by one of `devices` honest sensors picked at random."""
    detector = detector or Detector()
    lat, lon = world.area.to_lat_lon(places.east_m, places.north_m)
    return Readings.of(
        [f"crowd-{number:03}" for number in range(devices)],
        lat=lat,
        lon=lon,
        freq_mhz=world.channel.centre_mhz,
        power_dbm=detector.hear_dbm(world.signal_dbm(places.east_m, places.north_m), rng),
        noise_dbm=detector.noise_dbm,
        floor_dbm=detector.floor_dbm,
        device=rng.integers(devices, size=len(places)),
    )
