"""One running collector, asked in three ways."""

from types import SimpleNamespace

import httpx

from support.collector import PROFILE, Probe, place, running, survey
from support.paws import SHARE_DB, Radio, fcc
from tvws_collector.settings.http import HttpSettings

PLACES_M = (-1400, -500, 300, 1300)


def test_mqtt_paws_and_json_give_the_same_limits_and_share_one_budget(tmp_path):
    with (
        running(tmp_path, parts={"http": HttpSettings(port=0)}) as collector,
        Probe(collector.broker) as probe,
        httpx.Client(base_url=collector.web.url, timeout=60, trust_env=False) as http,
    ):
        probe.deliver(survey())
        collector.wait_mapped(120)
        site = SimpleNamespace(http=http, profile=PROFILE, at=at)

        def agreed_dbm(east_m):
            # PAWS adds the distance that a radio may move before it asks again.
            by_mqtt = probe.ask(*place(east_m), accuracy_m=50).channels[0].mpep_dbm
            answer = http.post("/v1/query", json={"id": "q", "accuracy_m": 50, **at(east_m)}).json()
            assert answer["channels"][0]["mpep_dbm"] == by_mqtt
            by_paws = Radio(site, fcc(), east_m).levels().get(1)
            assert by_paws is by_mqtt is None or 0 <= by_mqtt - by_paws < SHARE_DB + 2
            return by_mqtt

        far, near, nearer, covered = map(agreed_dbm, PLACES_M)
        assert PROFILE.link.peak_dbm >= far > near > nearer
        assert covered is None
        assert "result" in Radio(site, fcc(serial="link"), 300).use({1: nearer - 7})
        assert [agreed_dbm(east_m) for east_m in PLACES_M][2] < nearer

        seen = http.get("/map/overview").json()["operator"]
        assert sorted(sensor["device"] for sensor in seen["sensors"]) == ["ann", "bob", "cy"]
        assert http.get("/healthz").json() == {"ok": True, "problems": []}
        assert "tvws_readings_stored_total" in http.get("/metrics").text


def at(east_m):
    return dict(zip(("lat", "lon"), place(east_m), strict=True))
