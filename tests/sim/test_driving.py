"""The trial of tasks against random driving."""

import numpy as np

from tvws_sim.driving import streets
from tvws_sim.driving.comparison import summarise
from tvws_sim.driving.trial import WAYS, DrivingOutcome, drive, hills


def test_a_car_keeps_to_the_streets_and_never_jumps():
    area, rng = hills(1).area, np.random.default_rng(1)
    car = streets.Car(0j)
    legs = [car.drive(streets.around_area(area, rng), 40, rng) for _ in range(2)]
    path = np.concatenate([leg.east_m + 1j * leg.north_m for leg in legs])
    assert len(path) == 80 * streets.READINGS_PER_BLOCK
    assert np.abs(np.diff(path)).max() < 40
    off_m = [np.abs((m + 100) % 200 - 100) for m in (path.real, path.imag)]
    assert np.minimum(*off_m).max() < 20


def test_following_tasks_frees_more_for_the_same_distance():
    world = hills(102)
    guided, *random = (drive(world, way, 240, 5, seed=102) for way in WAYS)
    assert {outcome.distance_km for outcome in (guided, *random)} == {240}
    assert guided.power > max(outcome.power for outcome in random)


def test_a_loss_to_either_random_fleet_is_a_miss():
    powers = dict(zip(WAYS, (0.5, 0.1, 0.6), strict=True))
    _, targets = summarise([{way: DrivingOutcome(1, 1, power, 1) for way, power in powers.items()}])
    assert [target.met for target in targets] == [False, False]
