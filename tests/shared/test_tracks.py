import json
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.instruments import TRACKS, WAY, zipped
from support.machine import real_data
from support.nmea import gga, rmc
from tvws_shared.errors import TvwsError
from tvws_shared.geo import distance_m
from tvws_shared.tracks import GPS_ERA_S, Track, read_track

NOON_S = datetime(2026, 3, 1, 12, tzinfo=UTC).timestamp()


def gpx(*segments):
    def point(lat, lon, time=None):
        return f'<trkpt lat="{lat}" lon="{lon}">{f"<time>{time}</time>" if time else ""}</trkpt>'

    body = "".join(f"<trkseg>{''.join(point(*p) for p in s)}</trkseg>" for s in segments)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="é" '
        f'xmlns="http://www.topografix.com/GPX/1/1"><trk>{body}</trk></gpx>'
    )


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "track").write_bytes(text.encode(encoding))
        return read_track(tmp_path / "track", **options)

    return read


@pytest.mark.parametrize("log", ["mt3339", "haicom-305N", "gp-320fw-2019-04-06-overflow"])
def test_real_nmea_gives_the_fixes_that_gpsd_finds(log):
    track = read_track(real_data(f"gps/{log}.log"))
    lines = real_data(f"gps/{log}.log.chk").read_text().splitlines()
    reports = [json.loads(line) for line in lines if line.startswith('{"class":"TPV"')]
    fixes = [r for r in reports if r["mode"] >= 2 and "time" in r and "lat" in r]
    places = track.at([datetime.fromisoformat(fix["time"]).timestamp() for fix in fixes])
    assert len(fixes) >= 20
    assert places.known.mean() > 0.95
    off_m = distance_m(places.lat, places.lon, [f["lat"] for f in fixes], [f["lon"] for f in fixes])
    assert np.nanmax(off_m) < 2


def test_a_cold_boot_leaves_only_the_fixes_before_it():
    track = read_track(real_data("gps/gp-320fw-2019-04-07-coldboot.log"))
    assert str(datetime.fromtimestamp(track.start_s, UTC)).startswith("2019-04-07 00:03:43")
    assert track.end_s - track.start_s == pytest.approx(2)
    assert track.skipped["without a fix"] > 20
    assert track.skipped["damaged"] > 5


def test_real_gpx_with_and_without_times():
    car = read_track(real_data("gps/around-visnjan-with-car.gpx"))
    assert len(car.time_s) == 104
    walk = read_track(real_data("gps/korita-zbevnica.gpx"))
    assert len(walk.time_s) + sum(walk.skipped.values()) == 871
    assert walk.skipped["without a time"] == 358


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_gpx_times_in_any_zone_and_order_and_encoding(read, encoding):
    points = [(50.002, 8, "2026-03-01T14:00:20+02:00"), (50, 8, "2026-03-01T12:00:00")]
    track = read(gpx(points), encoding)
    assert track.at(NOON_S + 5).lat == pytest.approx(50.0005)


def test_nothing_is_known_outside_the_track_in_a_gap_or_between_segments(read):
    def at(second):
        return 50, 8, datetime.fromtimestamp(NOON_S + second, UTC).isoformat()

    track = read(gpx([at(0), at(10), at(100)], [at(110), at(120)]))
    asked = NOON_S + np.array([-1, 0, 5, 50, 100, 105, 115, 120, 121, np.nan])
    assert track.at(asked).known.tolist() == [0, 1, 1, 0, 1, 0, 1, 1, 0, 0]
    assert track.at(NOON_S + 50, max_gap_s=90).known


def test_nothing_is_known_while_the_fix_was_lost(read):
    track = read(rmc(NOON_S, 50, 8) + rmc(NOON_S + 1, 50, 8, "V") + rmc(NOON_S + 2, 50, 8))
    assert not track.at(NOON_S + 1).known


def test_interpolation_crosses_the_180th_meridian_the_short_way():
    places = Track.of([0, 40], [-17, -17], [179.999, -179.999]).at([10, 30])
    assert places.lon == pytest.approx([179.9995, -179.9995])


@given(st.floats(0, 1), st.floats(0.05, 0.95))
def test_the_stated_accuracy_covers_a_corner_between_two_points(part, turn):
    def truth(part):
        return 0.01 * min(part, turn), 0.01 * max(part - turn, 0)

    place = Track.of([0, 1], *zip(truth(0), truth(1), strict=True), accuracy_m=0).at(part)
    assert distance_m(place.lat, place.lon, *truth(part)) <= 1.001 * place.accuracy_m + 1e-6


def test_undated_sentences_take_the_right_day_at_midnight(read):
    midnight_s = NOON_S + 43_200
    track = read(gga(midnight_s - 2, 50, 8) + rmc(midnight_s - 1, 50, 8) + gga(midnight_s, 50, 8))
    assert (track.time_s - midnight_s).tolist() == [-2, -1, 0]


def test_a_week_rollover_within_a_log_or_of_all_of_it(read):
    track = read(rmc(NOON_S, 50, 8) + rmc(NOON_S + 1 - GPS_ERA_S, 50, 8))
    assert (track.time_s - NOON_S).tolist() == [0, 1]
    early = read(rmc(NOON_S - GPS_ERA_S, 50, 8))
    assert early.in_era_of(NOON_S + 86_400).start_s == NOON_S
    assert track.in_era_of(NOON_S + 86_400).start_s == NOON_S


def test_wild_points_are_left_out_and_counted(read):
    lats = [50, 50, 51, 50, 50]
    text = "".join(rmc(NOON_S + i, lat, 8) for i, lat in enumerate(lats)) + rmc(NOON_S + 9, 0, 0)
    track = read(text + rmc(NOON_S + 10, 50, 8).replace("5000", "5100"))
    assert set(track.lat) == {50}
    assert list(track.skipped.values()) == [1, 1, 1]


@pytest.mark.parametrize("kind", TRACKS)
def test_every_format_gives_the_same_way(tmp_path, kind):
    content = TRACKS[kind]
    (tmp_path / "track").write_bytes(content.encode() if isinstance(content, str) else content)
    track = read_track(tmp_path / "track")
    np.testing.assert_allclose(
        np.column_stack([track.time_s, track.lat, track.lon]), WAY, rtol=1e-12
    )
    assert track.joined[:-1].all()


def test_the_size_limit_holds_inside_a_kmz(tmp_path, monkeypatch):
    monkeypatch.setattr("tvws_shared.tracks.MAX_TRACK_BYTES", 1000)
    (tmp_path / "track").write_bytes(zipped({"doc.kml": " " * 100_000}))
    with pytest.raises(TvwsError, match="limit of 1000"):
        read_track(tmp_path / "track")


def test_a_log_without_checksums_is_read(read):
    assert read(rmc(NOON_S, -33.5, -70.25).split("*")[0] + "\n").lon == pytest.approx([-70.25])


def test_a_route_without_times_can_be_travelled_at_a_speed(read):
    track = read(gpx([(0.5, 179.99), (0.5, -179.99)]), speed_m_s=10)
    assert track.end_s == pytest.approx(222.4, abs=0.1)
    assert abs(track.at(track.end_s / 2).lon) == pytest.approx(180)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no track point"),
        ("lat,lon\n1,2\n", "no track point"),
        (gpx([(50, 8)]), "date and time"),
        (gga(NOON_S, 50, 8), "RMC or ZDA"),
        (gpx([(50, 8)])[:-9], "not valid XML"),
        (gpx([("north", 8)]), "not valid GPX"),
        (gpx([("nan", 8), (91, 8)]), "no track point"),
        ("<gpx>" + "<a>" * 200, "nested deeper than the limit"),
        ('{"features":' + "[" * 100_000, "nested far too deeply"),
        ("<kml><Track><when/></Track></kml>", "1 times for 0 places"),
        ("<kml><LineString><coordinates>8,50 8,51</coordinates></LineString></kml>", "with times"),
        ("<html/>", "not GPX, KML or TCX"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "entities"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_track_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(TvwsError, match=cause):
        read(text)
