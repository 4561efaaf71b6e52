"""The leases behind one radio's notified use of spectrum."""

import secrets
from collections.abc import Mapping

from msgspec.structs import replace

from tvws_collector.service.service import Service
from tvws_collector.web.paws.errors import PawsError
from tvws_collector.web.paws.radios import Record
from tvws_shared.answers import LeaseRequest, Query

# Leases are rounded down to 0.01 dB.
_ROUNDING_DB = 0.01


class Uses:
    def __init__(self, service: Service, device: str, record: Record) -> None:
        self._service = service
        self._device = device
        live = {lease.id for lease in service.leases()} if record.renewals else set()
        self._held = {each.channel: each for each in record.renewals if each.lease in live}

    @property
    def renewals(self) -> tuple[LeaseRequest, ...]:
        return tuple(self._held.values())

    @property
    def lease_ids(self) -> list[str]:
        return [each.lease for each in self.renewals if each.lease]

    def prolong(self) -> None:
        """A radio that is given a new schedule goes on transmitting, notified anew or not."""
        for renewal in self.renewals:
            self._service.lease(self._device, renewal)

    def change(self, place: Query, powers_dbm: Mapping[int, float]) -> None:
        """Hold these channels and no others. What does not fit is refused before any change."""
        if powers_dbm:
            offer = self._service.offer(
                self._device, replace(place, channels=tuple(powers_dbm)), self.lease_ids
            )
            if offer.reason:
                raise PawsError.invalid(f"spectra: no lease can be had ({offer.reason})")
            for each in offer.channels:
                _check(each.channel, powers_dbm[each.channel], each.mpep_dbm, each.reason)
        for channel in self._held.keys() - powers_dbm.keys():
            self._release(channel)
        for channel, power_dbm in powers_dbm.items():
            self._hold(place, channel, power_dbm)

    def _release(self, channel: int | None) -> None:
        self._service.lease(self._device, replace(self._held.pop(channel), action="release"))

    def _hold(self, place: Query, channel: int, power_dbm: float) -> None:
        held, cell_at = self._held.get(channel), self._service.cell_at
        if held and cell_at(held.lat, held.lon) != cell_at(place.lat, place.lon):
            self._release(channel)
            held = None
        request = LeaseRequest(
            f"paws-{secrets.token_hex(8)}",
            "renew" if held else "take",
            place.lat,
            place.lon,
            channel,
            held.lease if held else None,
            power_dbm,
            place.accuracy_m,
            place.height_m,
            place.device_class,
        )
        reply = self._service.lease(self._device, request)
        if reply.lease:
            self._held[channel] = replace(request, action="renew", lease=reply.lease)
        _check(channel, power_dbm, reply.power_dbm, reply.reason)


def _check(channel: int, wanted_dbm: float, granted_dbm: float | None, reason: str | None) -> None:
    """An acknowledgement would let the radio transmit, so too much power has to be an error."""
    if granted_dbm is None:
        raise PawsError.invalid(f"spectra: channel {channel} cannot be used ({reason})")
    if granted_dbm < wanted_dbm - _ROUNDING_DB:
        raise PawsError.invalid(
            f"spectra: a lease on channel {channel} allows {granted_dbm:.2f} dBm, "
            f"not {wanted_dbm:.2f}; call getSpectrum again"
        )
