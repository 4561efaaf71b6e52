"""A small town with known coverage, a collector for it, and a bare device to talk to it."""

import itertools
import json
import time
from collections import defaultdict
from contextlib import contextmanager

import numpy as np

from support.batches import LAT, LON
from support.machine import wait_until
from tvws_collector.daemon.collector import Collector
from tvws_collector.daemon.setup import CollectorSetup
from tvws_collector.model.area import Area
from tvws_collector.model.cell import Cell
from tvws_collector.settings.collector import CollectorSettings
from tvws_shared import reports, topics, wire
from tvws_shared.answers import Answer, Query
from tvws_shared.mqtt import Connection
from tvws_shared.profile import load_profile
from tvws_shared.settings import SettingsFile

PROFILE = load_profile("paper", SettingsFile({"profile": {"square_m": 250.0}}), cell_radius_m=1500)
TOWN = Cell("town", LAT, LON)
AREA = Area.around(TOWN, PROFILE)
# Television reaches the threshold this far east of the centre, and is stronger beyond.
EDGE_M = 1000.0
_ids = itertools.count()


def place(east_m, north_m=0.0):
    return tuple(map(float, AREA.to_lat_lon(east_m, north_m)))


def truth_dbm(east_m, edge_m=EDGE_M):
    return PROFILE.threshold_dbm + np.clip((east_m - edge_m) / 100, -20, 20)


def drive(device, *, area=AREA, edge_m=EDGE_M, end_s=None, freqs_mhz=(615.0,), seed=0):
    """Batches of one pass through every square of an area, at 25 m/s."""
    rng = np.random.default_rng([seed, *device.encode()])
    east_m, north_m = area.centres_m()
    east_m[1::2] = east_m[1::2, ::-1]
    lat, lon = area.to_lat_lon(
        *(m.ravel() + rng.uniform(-100, 100, m.size) for m in (east_m, north_m))
    )
    time_s = (end_s or time.time()) - 10.0 * np.arange(len(lat))[::-1]
    level_dbm = truth_dbm(AREA.to_local(lat, lon)[0], edge_m)
    by_tile = defaultdict(list)
    for *where, level in np.column_stack([time_s, lat, lon, level_dbm]).tolist():
        heard = (reports.Level(i, level + rng.normal(0, 1)) for i in range(len(freqs_mhz)))
        by_tile[topics.tile(*where[1:])].append(reports.Spot(*where, 5.0, tuple(heard)))
    setups = tuple(map(reports.Setup, freqs_mhz))
    return [
        reports.Batch(device, f"d{next(_ids)}", 6.0, 10.0, 0.0, setups, tuple(spots))
        for spots in by_tile.values()
    ]


def survey(**options):
    return [batch for device in ("ann", "bob", "cy") for batch in drive(device, **options)]


def setup_for(folder, broker=None, *, cells=(TOWN,), profile=PROFILE, parts=None, **settings):
    """`parts` are the other fields of the Setup, such as `method` and `http`."""
    quick = {"mqtt_port": 0, "rebuild_interval_s": 0.1}
    collector = CollectorSettings(cells=cells, data_dir=folder, **quick | settings)
    return CollectorSetup(collector, profile, broker=broker, **parts or {})


@contextmanager
def running(folder, broker=None, **options):
    with Collector(setup_for(folder, broker, **options)) as collector:
        collector.wait_ready(60)
        yield collector


class Probe(Connection):
    """Speaks for any device, and keeps everything that the collectors say to devices."""

    def __init__(self, broker):
        super().__init__(broker, "probe")
        self._heard = defaultdict(list)
        for kind in ("ack", "answer", "leased", "notice", "tasks"):
            self.subscribe(f"{topics.ROOT}/{kind}/+", lambda t, p: self._heard[t].append(p))

    def __enter__(self):
        self.start()
        self.wait_ready(60)
        return self

    def heard(self, topic, **members):
        messages = map(json.loads, list(self._heard[topic]))
        return [message for message in messages if members.items() <= message.items()]

    def expect(self, topic, **members):
        return wait_until(lambda: self.heard(topic, **members), f"{members} on {topic}")[0]

    def send(self, batch, **options):
        tile = topics.tile(batch.spots[0].lat, batch.spots[0].lon)
        assert self.publish(topics.report(tile, batch.device), wire.encode(batch), **options)

    def deliver(self, batches):
        """Send them and return their acknowledgements."""
        for batch in batches:
            self.send(batch)
        return [self.expect(topics.ack(batch.device), batch=batch.id) for batch in batches]

    def ask(self, lat, lon, device="asker", **members):
        query = Query(f"q{next(_ids)}", lat, lon, **members)
        assert self.publish(topics.query(topics.tile(lat, lon), device), wire.encode(query))
        answer = self.expect(topics.answer(device), id=query.id)
        return wire.decode(json.dumps(answer).encode(), Answer)

    def verdict(self, lat, lon):
        """The MPEP on the first channel, or why there is none."""
        answer = self.ask(lat, lon)
        return answer.reason or answer.channels[0].reason or answer.channels[0].mpep_dbm
