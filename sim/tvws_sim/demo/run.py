"""Starts the demo's parts, finds out what the collector has learnt, and keeps them going."""

import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tvws_collector.daemon.collector import Collector
from tvws_collector.daemon.setup import CollectorSetup
from tvws_collector.model.channel_map import ChannelMap
from tvws_collector.outputs.layers import layers_of
from tvws_collector.outputs.picture import draw_map
from tvws_collector.settings.collector import CollectorSettings
from tvws_collector.settings.http import HttpSettings
from tvws_shared.errors import TvwsError
from tvws_shared.mqtt import BrokerSettings
from tvws_sim import crowds, worlds
from tvws_sim.demo.answers import Comparison, compare
from tvws_sim.demo.fleet import WITH_IQ, DemoFleet
from tvws_sim.demo.links import Links
from tvws_sim.demo.paper_town import LANDMARKS, Town
from tvws_sim.study import grants

CONNECT_TIMEOUT_S = 30.0
# For each later step. It is long, since a small or busy machine is no reason to fail.
TIMEOUT_S = 240.0
REBUILD_EVERY_S = 8.0
Say = Callable[[str], object]


@dataclass(frozen=True)
class Findings:
    broker: str
    url: str
    readings: int
    answers: list[Comparison]
    cell: dict[int, grants.Score]  # by channel, over places all over the cell
    discounted: dict[str, str]  # why, by device
    pictures: list[str]


@dataclass(frozen=True)
class Demo:
    town: Town
    collector: Collector
    fleet: DemoFleet
    say: Say

    def survey(self, out: Path) -> Findings:
        """Send the fleet's readings, wait for the maps, and question them."""
        collector, say = self.collector, self.say
        say("Sensors are sending the readings of the last two hours...")
        self.fleet.launch()
        readings = self.fleet.deliver(TIMEOUT_S)
        say(
            f"Stored {readings:,} readings from {len(self.fleet)} sensors, "
            f"{WITH_IQ} of them with synthetic IQ. Mapping..."
        )
        collector.wait_mapped(TIMEOUT_S)
        answers, maps = compare(self.town, collector.broker), self._maps()
        places = crowds.in_cell(self.town.area, np.random.default_rng(0), 5000)
        return Findings(
            broker=str(collector.broker),
            url=collector.web.url if collector.web else "",
            readings=readings,
            answers=answers,
            cell={
                world.channel.number: grants.from_map(world, found, places).score()
                for world, found in zip(self.town.worlds, maps, strict=True)
            },
            discounted={
                verdict.device: verdict.reason or ""
                for found in maps
                for verdict in found.devices
                if not verdict.trusted
            },
            pictures=self._draw(maps, out),
        )

    def serve(self) -> None:
        """Until interrupted."""
        with self.fleet.driving(), Links(self.town, self.collector.broker) as links:
            while True:
                links.keep_up()
                time.sleep(5)

    def _maps(self) -> list[ChannelMap]:
        service, town = self.collector.service, self.town
        maps = [service.map(town.area.name, channel.number) for channel in town.profile.channels]
        if not all(maps):
            raise TvwsError("the collector made no map: " + "; ".join(self.collector.problems()))
        return list(filter(None, maps))

    def _draw(self, maps: list[ChannelMap], out: Path) -> list[str]:
        marks = [(*self.town.lat_lon(m.east_m, m.north_m), m.letter) for m in LANDMARKS]
        paths = [out / f"channel-{found.channel.number}.png" for found in maps]
        for layers, path in zip(layers_of(maps, self.town.profile), paths, strict=True):
            draw_map(layers, marks).save(path)
        return [str(path) for path in paths]


@contextmanager
def started(broker: BrokerSettings | None, http_port: int, seed: int, say: Say) -> Iterator[Demo]:
    """With no broker, the embedded one on a free port. What is stored is deleted at the end."""
    town = Town.build()
    if not _is_free(http_port):
        say(f"Port {http_port} is taken, so the live map gets another.")
        http_port = 0
    with tempfile.TemporaryDirectory(prefix="tvws-demo-") as folder:
        settings = CollectorSettings(
            cells=(worlds.CELL,),
            data_dir=Path(folder, "collector"),
            mqtt_port=0,
            rebuild_interval_s=REBUILD_EVERY_S,
            max_database_mb=100,
        )
        setup = CollectorSetup(
            settings, town.profile, broker=broker, http=HttpSettings(port=http_port)
        )
        with Collector(setup) as collector:
            collector.wait_ready(CONNECT_TIMEOUT_S)
            say(f"The collector is running, with the MQTT broker at {collector.broker}.")
            with DemoFleet(town, collector.broker, Path(folder, "spools"), seed) as fleet:
                yield Demo(town, collector, fleet, say)


def _is_free(port: int) -> bool:
    try:
        socket.create_server((HttpSettings().host, port)).close()
    except OSError:
        return False
    return True
