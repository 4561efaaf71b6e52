"""The radio that a call is about."""

from dataclasses import dataclass

import msgspec

from tvws_collector.web.paws.errors import PawsError
from tvws_collector.web.paws.messages import DeviceDescriptor, Params, Sent, parse, required
from tvws_collector.web.paws.rulesets import Ruleset, matching


@dataclass(frozen=True)
class Requester:
    ruleset: Ruleset
    # Its name among the radios of one enrolled device. None stands for any slave.
    key: str | None
    # None gets what every class would be allowed.
    device_class: str | None = None
    must_register: bool = False

    @classmethod
    def of(cls, sent: Sent, served: list[Ruleset], name: str = "deviceDesc") -> "Requester":
        radio = parse(sent, DeviceDescriptor, name)
        ruleset = matching(served, radio)[0]
        ruleset.check_complete(radio, name)
        return cls(
            ruleset,
            msgspec.json.encode(ruleset.identity(radio)).decode(),
            ruleset.device_class(radio, name),
            ruleset.must_register(radio),
        )

    @classmethod
    def asking(cls, params: Params, served: list[Ruleset]) -> "Requester":
        """Whom spectrum is asked for. With a requestType, a descriptor is the master's."""
        if params.request_type is None:
            return cls.of(required(params.device_desc, "deviceDesc"), served)
        sent = params.device_desc or params.master_device_desc or {}
        for ruleset in matching(served, parse(sent, DeviceDescriptor, "deviceDesc")):
            if params.request_type in ruleset.request_types:
                return cls(ruleset, None)
        raise PawsError.invalid(f"the ruleset has no requestType {params.request_type}")
