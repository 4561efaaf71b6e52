"""A few white space links, which hold leases while the demo serves."""

from contextlib import ExitStack

from tvws_agent import Client, Lease
from tvws_shared.mqtt import BrokerSettings
from tvws_sim.demo.answers import client_for
from tvws_sim.demo.town import Town

_RENEW_WITHIN_S = 60.0


class Links(ExitStack):
    def __init__(self, town: Town, broker: BrokerSettings) -> None:
        super().__init__()
        self._town = town
        self._clients = [
            self.enter_context(client_for(broker, f"demo-link-{number}"))
            for number in range(1, len(town.links) + 1)
        ]
        self._leases: dict[Client, Lease] = {}

    def keep_up(self) -> None:
        """Renew each lease that runs out soon, and take again each that was lost."""
        town = self._town
        for client, (east_m, north_m, channel) in zip(self._clients, town.links, strict=True):
            lease = self._leases.get(client)
            if lease and (lease.remaining_s > _RENEW_WITHIN_S or client.renew(lease)):
                continue
            if lease:
                client.release(lease)
            self._leases[client] = client.take_lease(
                *town.lat_lon(east_m, north_m), channel, device_class=town.device_class
            )
