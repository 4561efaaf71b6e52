"""A service on a clock that tests move, and the sum of interference worked out the slow way."""

import itertools
from dataclasses import dataclass

import numpy as np
import pyproj

from support.maps import area_for, drawn_map
from tvws_collector.service.service import Service
from tvws_collector.settings.service import ServiceSettings
from tvws_shared import wire
from tvws_shared.answers import LeaseRequest, Query
from tvws_shared.peer_leases import PeerLeases
from tvws_shared.profile import load_profile

PAPER, US, EU = map(load_profile, ("paper", "us", "eu"))
START_S = 1.8e9
_GEOD = pyproj.Geod(ellps="WGS84")
_IDS = itertools.count()


class Clock:
    def __init__(self):
        self.now_s = START_S

    def __call__(self):
        return self.now_s


def east_of(metres):
    return lambda east_m, north_m: east_m > metres


class Town:
    """A service whose positions are metres from the usual centre."""

    def __init__(self, profile=PAPER, cells=None, clock=None, settings=None, **options):
        self.profile, self.clock = profile, clock or Clock()
        self.origin = area_for(profile)
        cells = cells or {"town": (0, 0)}
        self.areas = [area_for(profile, name, *place) for name, place in cells.items()]
        self.service = Service(
            self.areas, profile, ServiceSettings(**settings or {}), clock=self.clock, **options
        )

    def draw(self, protected=False, channels=None, for_s=86_400.0, **changes):
        """The same ground truth, on those channels of every cell."""
        for area in self.areas:
            marked = protected
            if callable(protected):
                marked = protected(*self.origin.to_local(*area.to_lat_lon(*area.centres_m())))
            for number in channels or [channel.number for channel in self.profile.channels]:
                drawn = drawn_map(area, self.profile, number, marked, **changes)
                self.service.set_map(drawn, self.clock() + for_s)
        return self

    def position(self, east_m, north_m=0.0):
        return tuple(map(float, self.origin.to_lat_lon(east_m, north_m)))

    def query(self, east_m=0.0, north_m=0.0, **more):
        return Query("q", *self.position(east_m, north_m), **more)

    def ask(self, east_m=0.0, north_m=0.0, channel=1, **more):
        query = self.query(east_m, north_m, channels=(channel,), **more)
        return self.service.answer(query).channels[0]

    def request(self, action, east_m=0.0, north_m=0.0, **more):
        return LeaseRequest(f"r{next(_IDS)}", action, *self.position(east_m, north_m), **more)

    def take(self, device, east_m=0.0, north_m=0.0, channel=1, **more):
        request = self.request("take", east_m, north_m, channel=channel, **more)
        return self.service.lease(device, request)

    def renew(self, device, reply, east_m=0.0, north_m=0.0, **more):
        request = self.request("renew", east_m, north_m, lease=reply.lease, **more)
        return self.service.lease(device, request)

    def release(self, device, reply):
        return self.service.lease(device, self.request("release", lease=reply.lease))


def gossip(*towns, rounds=2):
    """Carry each collector's state to the others, as bytes."""
    for _, speaker in itertools.product(range(rounds), towns):
        speaker.service.tick()
        message = wire.decode(wire.encode(speaker.service.peer_state()), PeerLeases)
        for town in towns:
            town.service.hear_peer(message)


@dataclass(frozen=True)
class Link:
    lat: float
    lon: float
    power_dbm: float
    accuracy_m: float = 0.0
    height_m: float | None = None


def ground_distance_m(link, lat, lon):
    return _GEOD.inv(np.full(lat.shape, link.lon), np.full(lat.shape, link.lat), lon, lat)[2]


def summed_load(links, lat, lon, profile=PAPER, freq_mhz=615.0):
    """Co-channel interference at each point, over its limit, with geodesic distances."""
    total = np.zeros(lat.shape)
    for link in links:
        nearest_m = ground_distance_m(link, lat, lon) - link.accuracy_m
        limit_dbm = profile.link.limit_dbm(nearest_m, freq_mhz, link.height_m)
        total += 10 ** ((link.power_dbm - limit_dbm) / 10)
    return total
