"""Asks the collector over MQTT, as any device would, and sets its answers beside the truth."""

from dataclasses import dataclass

import numpy as np
from rich import box
from rich.table import Table

from tvws_agent import Client
from tvws_shared.answers import Space
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings
from tvws_sim.demo.paper_town import LANDMARKS, Landmark, Town
from tvws_sim.worlds import World

ASK_AGAIN = 5


@dataclass(frozen=True)
class Comparison:
    place: str
    name: str
    lat: float
    lon: float
    channel: int
    space: Space
    mpep_dbm: float | None
    reason: str | None
    true_space: Space
    true_mpep_dbm: float | None


def client_for(broker: BrokerSettings, device: str) -> Client:
    return Client(broker.host, broker.port, device=device, timeout_s=30)


def compare(town: Town, broker: BrokerSettings) -> list[Comparison]:
    with client_for(broker, "demo-asker") as client:
        return [each for landmark in LANDMARKS for each in _compare(town, client, landmark)]


def as_table(comparisons: list[Comparison]) -> Table:
    table = Table("Place", "Ch", "Answer", "Truth", box=box.SIMPLE_HEAD, pad_edge=False)
    for each in comparisons:
        table.add_row(
            f"{each.place} {each.name}" if each.channel == comparisons[0].channel else "",
            str(each.channel),
            _in_words(each.space, each.mpep_dbm, each.reason),
            _in_words(each.true_space, each.true_mpep_dbm),
        )
    return table


def _compare(town: Town, client: Client, landmark: Landmark) -> list[Comparison]:
    lat, lon = town.lat_lon(landmark.east_m, landmark.north_m)
    for _ in range(ASK_AGAIN):
        answer = client.query(lat, lon)
        channels = answer.channels
        # The notice of a new map may overtake an answer and withdraw it.
        if all(got.reason != "withdrawn" for got in channels):
            break
    if answer.reason and answer.reason != "withdrawn":
        raise TvwsError(f"the collector gave no answer at {landmark.letter}: {answer.reason}")
    place = landmark.letter, landmark.name, round(lat, 5), round(lon, 5)
    return [
        Comparison(*place, got.channel, got.space, got.mpep_dbm, got.reason, *_truth(w, landmark))
        for got, w in zip(channels, town.worlds, strict=True)
    ]


def _truth(world: World, landmark: Landmark) -> tuple[Space, float | None]:
    mpep_dbm = float(world.mpep_dbm(landmark.east_m, landmark.north_m))
    if np.isinf(mpep_dbm):
        return Space.BLACK, None
    return Space.GRAY if mpep_dbm < world.profile.link.peak_dbm else Space.WHITE, round(mpep_dbm, 2)


def _in_words(space: Space, mpep_dbm: float | None, reason: str | None = None) -> str:
    if mpep_dbm is not None:
        return f"{space}, {mpep_dbm:.1f} dBm"
    return f"{space}: {reason.replace('_', ' ')}" if reason else str(space)
