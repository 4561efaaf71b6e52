"""The six methods of RFC 7545 section 4, for the radios behind one enrolled device."""

import time
from collections.abc import Callable, Mapping

from tvws_collector.service.service import Service
from tvws_collector.web.paws.errors import Code, PawsError
from tvws_collector.web.paws.location import Disc, disc_of
from tvws_collector.web.paws.messages import DeviceDescriptor, Params, Sent, parse, required
from tvws_collector.web.paws.radios import Radios
from tvws_collector.web.paws.requester import Requester
from tvws_collector.web.paws.rulesets import matching, served_by
from tvws_collector.web.paws.terms import Terms, timestamp
from tvws_collector.web.paws.transaction import Transaction
from tvws_shared.answers import Query, Reason

PAWS_VERSION = "1.0"
MAX_LOCATIONS = 64

_MASTERS = "masterDeviceLocation"
_OUTSIDE = "the location is outside every cell of this database"


class Methods:
    def __init__(self, service: Service, radios: Radios, terms: Terms) -> None:
        self._service = service
        self._radios = radios
        self._terms = terms
        self._served = served_by(service.profile)

    def call(self, method: str, sent: Sent) -> Sent:
        if method not in _METHODS:
            raise PawsError(Code.METHOD_NOT_FOUND, f"there is no method {method}")
        run, request_type, response_type = _METHODS[method]
        if required(sent.get("version"), "version") != PAWS_VERSION:
            raise PawsError(Code.VERSION, f"this database speaks version {PAWS_VERSION}")
        params = parse(sent, Params)
        if params.type != request_type:
            raise PawsError.invalid(f"type must be {request_type}")
        return {"type": response_type, "version": PAWS_VERSION, **run(self, params)}

    def init(self, params: Params) -> Sent:
        radio = parse(required(params.device_desc, "deviceDesc"), DeviceDescriptor, "deviceDesc")
        rulesets = matching(self._served, radio)
        self._check_covered(required(params.location, "location"))
        return {"rulesetInfos": [self._terms.ruleset_info(each) for each in rulesets]}

    def register(self, params: Params) -> Sent:
        device_desc = required(params.device_desc, "deviceDesc")
        location = required(params.location, "location")
        radio = self._transaction(Requester.of(device_desc, self._served))
        self._check_covered(location)
        if radio.requester.must_register:
            required(params.device_owner, "deviceOwner")
        radio.register(device_desc, location, params.device_owner)
        radio.note_antenna(params.antenna, [disc_of(location, "location")])
        radio.save()
        return {"rulesetInfos": [self._terms.ruleset_info(radio.requester.ruleset)]}

    def get_spectrum(self, params: Params) -> Sent:
        name, location = _stated_location(params)
        head, specs = self._spectrum(params, {name: location})
        return head | {"spectrumSpecs": [specs[name]]}

    def get_spectrum_batch(self, params: Params) -> Sent:
        sent = required(params.locations, "locations")[:MAX_LOCATIONS]
        locations = {f"locations[{i}]": location for i, location in enumerate(sent)}
        head, specs = self._spectrum(params, locations)
        entries = [{"location": locations[name], "spectrumSpecs": [specs[name]]} for name in specs]
        return head | {"geoSpectrumSpecs": entries}

    def notify_spectrum_use(self, params: Params) -> Sent:
        device_desc = required(params.device_desc, "deviceDesc")
        radio = self._transaction(Requester.of(device_desc, self._served))
        name, location = _stated_location(params)
        disc = self._disc(radio.requester, name, location)
        spectra = required(params.spectra, "spectra")
        if spectra:  # a radio may give up its leases from anywhere
            self._check_covered(location)
        if name == _MASTERS and radio.last_location:
            disc = radio.last_location
        radio.use(disc, spectra)
        return {}

    def verify_device(self, params: Params) -> Sent:
        descs = required(params.device_descs, "deviceDescs")
        return {"deviceValidities": [self._validity(device_desc) for device_desc in descs]}

    def _validity(self, device_desc: Sent) -> Sent:
        try:
            self._transaction(Requester.of(device_desc, self._served)).check_registered()
        except PawsError as error:
            return {"deviceDesc": device_desc, "isValid": False, "reason": error.message}
        return {"deviceDesc": device_desc, "isValid": True}

    def _spectrum(
        self, params: Params, locations: Mapping[str, Sent]
    ) -> tuple[Sent, dict[str, Sent]]:
        """The members that both responses share, and a SpectrumSpec for each covered location."""
        radio = self._transaction(Requester.asking(params, self._served))
        discs = {name: self._disc(radio.requester, name, sent) for name, sent in locations.items()}
        if params.master_device_desc and radio.requester.key:
            required(params.master_device_location, _MASTERS)
        if params.owner and params.device_desc:
            radio.register(params.device_desc, next(iter(locations.values())), params.owner)
        radio.check_registered()
        # Asking for any slave, a master describes its own antenna, and a slave's may be higher.
        radio.note_antenna(params.antenna if radio.requester.key else None, discs.values())
        radio.note_location(discs.get("location") if params.master_device_location else None)
        specs = {
            name: self._terms.spectrum_spec(answer, radio.requester.ruleset, params.capabilities)
            for name, answer in zip(discs, radio.answers(list(discs.values())), strict=True)
            if answer.reason != Reason.OUTSIDE_CELLS
        }
        if not specs:
            raise PawsError(Code.OUTSIDE_COVERAGE, _OUTSIDE)
        head = {"timestamp": timestamp(time.time()), "deviceDesc": params.device_desc or {}}
        radio.save()
        return head, specs

    def _transaction(self, requester: Requester) -> Transaction:
        return Transaction(self._service, self._radios, self._terms, requester)

    def _disc(self, requester: Requester, name: str, location: Sent) -> Disc:
        """A slave with no position of its own may be anywhere in its master's range."""
        disc = disc_of(location, name)
        unplaced = requester.key is None or name == _MASTERS
        return disc.grown(self._terms.settings.slave_range_m) if unplaced else disc

    def _check_covered(self, location: Sent) -> None:
        disc = disc_of(location, "location")
        query = Query("paws", disc.lat, disc.lon, channels=())
        if self._service.answer(query).reason == Reason.OUTSIDE_CELLS:
            raise PawsError(Code.OUTSIDE_COVERAGE, _OUTSIDE)


def _stated_location(params: Params) -> tuple[str, Sent]:
    """The radio's own location or else its master's, and the name of that member."""
    if params.location is None and params.master_device_desc is not None:
        return _MASTERS, required(params.master_device_location, _MASTERS)
    if params.location is None and params.master_device_location is not None:
        return _MASTERS, params.master_device_location
    return "location", required(params.location, "location")


_METHODS: dict[str, tuple[Callable[[Methods, Params], Sent], str, str]] = {
    f"spectrum.paws.{name}": (run, request_type, response_type)
    for name, run, request_type, response_type in (
        ("init", Methods.init, "INIT_REQ", "INIT_RESP"),
        ("register", Methods.register, "REGISTRATION_REQ", "REGISTRATION_RESP"),
        ("getSpectrum", Methods.get_spectrum, "AVAIL_SPECTRUM_REQ", "AVAIL_SPECTRUM_RESP"),
        (
            "getSpectrumBatch",
            Methods.get_spectrum_batch,
            "AVAIL_SPECTRUM_BATCH_REQ",
            "AVAIL_SPECTRUM_BATCH_RESP",
        ),
        (
            "notifySpectrumUse",
            Methods.notify_spectrum_use,
            "SPECTRUM_USE_NOTIFY",
            "SPECTRUM_USE_RESP",
        ),
        ("verifyDevice", Methods.verify_device, "DEV_VALID_REQ", "DEV_VALID_RESP"),
    )
}
