"""The two rulesets of RFC 7545 section 9.1.2: what each asks of a radio, and tells it."""

import re
from abc import ABC, abstractmethod

from tvws_collector.web.paws.errors import Code, PawsError
from tvws_collector.web.paws.messages import DeviceDescriptor, DeviceOwner, JCard, Sent
from tvws_shared.profile import Profile

NARROW_HZ = 100_000.0
GENERIC_SLAVE = "Generic Slave"


class Ruleset(ABC):
    id: str
    authority: str
    resolutions_hz: tuple[float, ...]
    # The device classes that a profile needs in order to serve this ruleset.
    classes: tuple[str, ...]
    request_types: tuple[str, ...] = ()

    @abstractmethod
    def required(self, radio: DeviceDescriptor) -> dict[str, object]:
        """The members that a descriptor must have, by name."""

    @abstractmethod
    def identity(self, radio: DeviceDescriptor) -> tuple[str | None, ...]:
        """What tells this radio from every other."""

    @abstractmethod
    def device_class(self, radio: DeviceDescriptor, name: str) -> str | None: ...

    def must_register(self, radio: DeviceDescriptor) -> bool:
        return False

    def owner_faults(self, owner: DeviceOwner) -> list[str]:
        return []

    def spec_members(self, band_hz: float) -> Sent:
        """What the ruleset adds to a SpectrumSpec."""
        return {}

    def check_complete(self, radio: DeviceDescriptor, name: str) -> None:
        required = self.required(radio).items()
        if missing := [f"{name}.{member}" for member, value in required if value in (None, "")]:
            raise PawsError.lacking(*missing)


class Fcc(Ruleset):
    id = "FccTvBandWhiteSpace-2010"
    authority = "us"
    resolutions_hz = (6e6,)
    classes = ("fixed", "mode_1", "mode_2")

    def required(self, radio: DeviceDescriptor) -> dict[str, object]:
        return {"serialNumber": radio.serial_number, "fccId": radio.fcc_id}

    def identity(self, radio: DeviceDescriptor) -> tuple[str | None, ...]:
        return radio.fcc_id, radio.serial_number

    def device_class(self, radio: DeviceDescriptor, name: str) -> str | None:
        """The RFC requires a type, but its own example has none: that gets what all types may."""
        if (kind := radio.fcc_tvbd_device_type) is None:
            return None
        if kind.lower() not in self.classes:
            raise PawsError.invalid(f"{name}.fccTvbdDeviceType must be FIXED, MODE_1 or MODE_2")
        return kind.lower()

    def must_register(self, radio: DeviceDescriptor) -> bool:
        return (radio.fcc_tvbd_device_type or "").upper() == "FIXED"

    def owner_faults(self, owner: DeviceOwner) -> list[str]:
        faults = [f"owner lacks {name}" for name in _absent(owner.owner, "fn")]
        if owner.operator:
            absent = _absent(owner.operator, "fn", "adr", "tel", "email")
            faults += [f"operator lacks {name}" for name in absent]
        return faults


class Etsi(Ruleset):
    id = "ETSI-EN-301-598-1.1.1"
    authority = "eu"
    resolutions_hz = (8e6, NARROW_HZ)
    classes = tuple(f"{kind}{emissions}" for kind in "ab" for emissions in range(1, 6))
    request_types = (GENERIC_SLAVE,)

    def required(self, radio: DeviceDescriptor) -> dict[str, object]:
        return {
            "serialNumber": radio.serial_number,
            "manufacturerId": radio.manufacturer_id,
            "modelId": radio.model_id,
            "etsiEnDeviceType": radio.etsi_en_device_type,
            "etsiEnDeviceEmissionsClass": radio.etsi_en_device_emissions_class,
            "etsiEnTechnologyId": radio.etsi_en_technology_id,
            "etsiEnDeviceCategory": radio.etsi_en_device_category,
        }

    def identity(self, radio: DeviceDescriptor) -> tuple[str | None, ...]:
        return radio.manufacturer_id, radio.model_id, radio.serial_number

    def device_class(self, radio: DeviceDescriptor, name: str) -> str | None:
        kind, emissions = radio.etsi_en_device_type, radio.etsi_en_device_emissions_class
        for member, value, pattern, allowed in (
            ("etsiEnDeviceType", kind, "a|b", "A or B"),
            ("etsiEnDeviceEmissionsClass", emissions, "[1-5]", "1 to 5"),
            (
                "etsiEnDeviceCategory",
                radio.etsi_en_device_category,
                "master|slave",
                "master or slave",
            ),
        ):
            if not re.fullmatch(pattern, str(value).lower()):
                raise PawsError.invalid(f"{name}.{member} must be {allowed}")
        return f"{kind}{emissions}".lower()

    def spec_members(self, band_hz: float) -> Sent:
        return {
            "maxTotalBwHz": band_hz,
            "maxContiguousBwHz": band_hz,
            "etsiEnSimultaneousChannelOperationRestriction": "0",
        }


def served_by(profile: Profile) -> list[Ruleset]:
    """A profile without device classes treats all radios alike, and so can serve both."""
    classes = profile.rules.classes.keys()
    return [each for each in (Fcc(), Etsi()) if not classes or classes >= set(each.classes)]


def matching(served: list[Ruleset], radio: DeviceDescriptor) -> list[Ruleset]:
    """The served rulesets that the radio speaks, first the one that it describes itself for."""
    found = [each for each in served if radio.ruleset_ids is None or each.id in radio.ruleset_ids]
    if not found:
        names = " and ".join(each.id for each in served) or "no PAWS ruleset"
        raise PawsError(Code.UNSUPPORTED, f"this database serves {names}")
    return sorted(found, key=lambda each: None in each.required(radio).values())


def _absent(card: JCard, *names: str) -> list[str]:
    present = [entry[0] for entry in card[1] if entry[3]]
    return [name for name in names if name not in present]
