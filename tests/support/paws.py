"""A PAWS radio for tests."""

from tvws_shared.answers import Query

# How far a first lease lies under the limit of a lone transmitter.
SHARE_DB = 6.06
FCC, ETSI = "FccTvBandWhiteSpace-2010", "ETSI-EN-301-598-1.1.1"
TYPES = {
    "init": "INIT_REQ",
    "register": "REGISTRATION_REQ",
    "getSpectrum": "AVAIL_SPECTRUM_REQ",
    "getSpectrumBatch": "AVAIL_SPECTRUM_BATCH_REQ",
    "notifySpectrumUse": "SPECTRUM_USE_NOTIFY",
    "verifyDevice": "DEV_VALID_REQ",
}
OWNER = {"owner": ["vcard", [["version", {}, "text", "4.0"], ["fn", {}, "text", "Example"]]]}


def fcc(kind="MODE_2", serial="1"):
    return {"serialNumber": serial, "fccId": "X1", "fccTvbdDeviceType": kind, "rulesetIds": [FCC]}


def etsi(kind="B", emissions="1", serial="1", category="master"):
    return {
        "serialNumber": serial,
        "manufacturerId": "Example",
        "modelId": "One",
        "rulesetIds": [ETSI],
        "etsiEnDeviceType": kind,
        "etsiEnDeviceEmissionsClass": emissions,
        "etsiEnTechnologyId": "802.11af",
        "etsiEnDeviceCategory": category,
    }


def vertex(place):
    return {"latitude": place["lat"], "longitude": place["lon"]}


def point(place, **ellipse):
    return {"point": {"center": vertex(place), **ellipse}}


def envelope(method, **params):
    params = {"type": TYPES.get(method), "version": "1.0", **params}
    params = {name: value for name, value in params.items() if value is not None}
    return {"jsonrpc": "2.0", "method": f"spectrum.paws.{method}", "params": params, "id": "7"}


def spectra_in(result):
    (spec,) = result["spectrumSpecs"]
    (schedule,) = spec["spectrumSchedules"]
    return schedule["spectra"]


def levels(result, profile, resolution_hz=None):
    """By channel; at the widest resolution unless one is named."""
    spectra = {each["resolutionBwHz"]: each["profiles"] for each in spectra_in(result)}
    points = [p for each in spectra.get(resolution_hz or max(spectra, default=0), []) for p in each]
    return {
        channel.number: start["dbm"]
        for start, stop in zip(points[::2], points[1::2], strict=True)
        for channel in profile.channels
        if (start["hz"], stop["hz"]) == (channel.low_mhz * 1e6, channel.high_mhz * 1e6)
    }


def offered(site, east_m=0.0, north_m=0.0, **members):
    """What the service would lease to a radio that is described in the protocol's own terms."""
    answer = site.service.offer("local", Query("q", **site.at(east_m, north_m), **members))
    return {each.channel: each.mpep_dbm for each in answer.channels if each.mpep_dbm is not None}


def using(profile, levels_dbm, resolution_hz=6e6):
    """The `spectra` of a notification."""
    profiles = [
        [{"hz": mhz * 1e6, "dbm": dbm} for mhz in (channel.low_mhz, channel.high_mhz)]
        for number, dbm in sorted(levels_dbm.items())
        for channel in [profile.channel(number)]
    ]
    return [{"resolutionBwHz": resolution_hz, "profiles": profiles}]


class Radio:
    def __init__(self, site, descriptor, east_m=0.0, token=None):
        self.site, self.descriptor, self.token = site, descriptor, token
        self.location = point(site.at(east_m))

    def call(self, method, **params):
        params = {"deviceDesc": self.descriptor, "location": self.location} | params
        query = {"token": self.token} if self.token else {}
        response = self.site.http.post("/paws", json=envelope(method, **params), params=query)
        assert response.status_code == 200
        assert response.json()["id"] == "7"
        return response.json()

    def result(self, method, **params):
        response = self.call(method, **params)
        assert "error" not in response, response
        return response["result"]

    def error(self, method, **params):
        response = self.call(method, **params)
        assert "result" not in response, response
        assert len(response["error"]["message"].encode()) <= 128
        return response["error"]

    def levels(self, resolution_hz=None, **params):
        return levels(self.result("getSpectrum", **params), self.site.profile, resolution_hz)

    def use(self, levels_dbm, resolution_hz=6e6, **params):
        spectra = using(self.site.profile, levels_dbm, resolution_hz)
        return self.call("notifySpectrumUse", spectra=spectra, **params)
