"""A real HTTP server over a real service and store, whose maps are drawn by hand."""

import socket
import time
from contextlib import ExitStack

import httpx

from support.maps import area_for, drawn_map
from tvws_collector.service.service import Service
from tvws_collector.settings.http import HttpSettings
from tvws_collector.settings.service import ServiceSettings
from tvws_collector.store.store import Store
from tvws_collector.store.tokens import admit_device, new_operator_token
from tvws_collector.web.server import WebServer
from tvws_shared.profile import load_profile

TOKENS = {"alpha": "alpha-0123456789abcdef", "beta": "beta-0123456789abcdef"}
# Television is received west of this, on the channels of COVERED.
EDGE_M = -800.0
COVERED = {"paper": (1,), "us": (20, 21), "eu": (30, 31)}
CLEAR = {"paper": (), "us": (22, 23, 24, 25, 26), "eu": tuple(range(32, 38))}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


class Site:
    """It is its own Station: set `known_sensors` and `known_problems`."""

    def __init__(
        self, folder, profile="paper", *, tokens=False, service=None, areas=None, doubt=None, **http
    ):
        self.folder, self.profile = folder, load_profile(profile)
        self.areas = areas or [area_for(self.profile)]
        self.area = self.areas[0]
        self.known_sensors, self.known_problems, self.doubt = [], [], doubt
        self._service_settings = service or ServiceSettings()
        if tokens:
            http["token_file"] = folder / "tokens.json"
            for name, token in TOKENS.items():
                admit_device(http["token_file"], name, token)
            self.operator_token = new_operator_token(http["token_file"])
        self.settings = HttpSettings(**{"port": 0, "requests_per_s": 1e6} | http)

    def __enter__(self):
        with ExitStack() as stack:
            self.store = stack.enter_context(Store(self.folder))
            self.service = Service(
                self.areas,
                self.profile,
                self._service_settings,
                data_dir=self.folder,
                doubt=lambda lat, lon: self.doubt,
            )
            stack.enter_context(self.service)
            for area in self.areas:
                for channel in COVERED[self.profile.name]:
                    self.draw(channel, lambda east_m, north_m: east_m < EDGE_M, area)
                for channel in CLEAR[self.profile.name]:
                    self.draw(channel, False, area)
            server = stack.enter_context(WebServer(self.settings, self.service, self, self.store))
            self.url, self.port = server.url, int(server.url.rpartition(":")[2])
            self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)
            stack.enter_context(self.http)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def restart(self):
        self.__exit__()
        self.__enter__()

    def sensors(self):
        return self.known_sensors

    def problems(self):
        return self.known_problems

    def metrics(self):
        return b"tvws_healthy 1.0\n"

    def draw(self, channel, protected, area=None, **changes):
        drawn = drawn_map(area or self.area, self.profile, channel, protected, **changes)
        self.service.set_map(drawn, time.time() + 3600)

    def at(self, east_m=0.0, north_m=0.0):
        lat, lon = self.area.to_lat_lon(east_m, north_m)
        return {"lat": float(lat), "lon": float(lon)}

    def limits(self, east_m=0.0, north_m=0.0, **members):
        """What the JSON route grants, by channel."""
        query = {"id": "q", **self.at(east_m, north_m), **members}
        channels = self.http.post("/v1/query", json=query).raise_for_status().json()["channels"]
        return {c["channel"]: c["mpep_dbm"] for c in channels if c["mpep_dbm"] is not None}

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port), timeout=60)

    def raw(self, request):
        """The head and the body of what comes back before the server hangs up."""
        with self.connect() as connection:
            connection.sendall(request)
            return read_response(connection)


def read_response(connection):
    received = b"".join(iter(lambda: connection.recv(65536), b""))
    head, _, body = received.partition(b"\r\n\r\n")
    return head.decode(), body
