"""What is remembered about each PAWS radio from one call to the next, and across restarts.

A notification of use names no antenna, no lease and often no slave's position, so those have
to be known from earlier calls.
"""

from dataclasses import dataclass

import msgspec

from tvws_collector.web.backend import Registrations
from tvws_collector.web.paws.errors import Code, PawsError
from tvws_collector.web.paws.location import Disc
from tvws_collector.web.paws.messages import DeviceOwner, Sent
from tvws_shared.answers import LeaseRequest
from tvws_shared.versioned import decode_versioned

RECORD_VERSION = 1
MAX_RADIOS_PER_DEVICE = 1000
MAX_RECORD_BYTES = 32 * 1024


class Registration(msgspec.Struct, frozen=True):
    time_s: float
    device_desc: Sent
    location: Sent
    owner: DeviceOwner | None = None


class LastLocation(msgspec.Struct, frozen=True):
    disc: Disc
    until_s: float


class Record(msgspec.Struct, frozen=True, omit_defaults=True):
    version: int
    registration: Registration | None = None
    height_m: float | None = None
    # Where a slave was said to be, for as long as the answer that it got there holds.
    last_location: LastLocation | None = msgspec.field(default=None, name="whereabouts")
    # Each lease that it holds, as the request that would renew it.
    renewals: tuple[LeaseRequest, ...] = ()


@dataclass(frozen=True)
class Radios:
    """The radios behind one enrolled device. No other device can see or change them."""

    registrations: Registrations
    device: str

    def load(self, radio: str) -> Record:
        stored = self.registrations.registration(self.device, radio)
        if stored is None:
            return Record(RECORD_VERSION)
        return decode_versioned(
            stored, Record, RECORD_VERSION, "a PAWS registration", "restore a backup"
        )

    def save(self, radio: str, record: Record) -> None:
        if record == self.load(radio):
            return
        if len(msgspec.json.encode(record.registration)) > MAX_RECORD_BYTES:
            raise PawsError.invalid(f"the registration is over {MAX_RECORD_BYTES} bytes")
        self.require_place_for(radio)
        self.registrations.register(self.device, radio, msgspec.json.encode(record))

    def require_place_for(self, radio: str | None) -> None:
        known = self.registrations.registered(self.device)
        if radio not in known and len(known) >= MAX_RADIOS_PER_DEVICE:
            raise PawsError(
                Code.NOT_REGISTERED, f"one token may speak for {MAX_RADIOS_PER_DEVICE} radios"
            )
