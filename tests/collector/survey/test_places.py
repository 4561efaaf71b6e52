import numpy as np
import pytest

from support.surveys import around
from tvws_collector.survey.centre import middle
from tvws_collector.survey.options import SurveyOptions
from tvws_collector.survey.tables.points import read_points
from tvws_shared.addresses import parse_position
from tvws_shared.errors import TvwsError
from tvws_shared.geo import distance_m

CENTRES = [(42.3, -83.05), (-16.8, 179.999), (-16.8, -179.99), (78.2, 15.6), (0.001, -0.001)]


def town(centre, count):
    return around(centre, *np.random.default_rng(1).uniform(-3000, 3000, (2, count)))


@pytest.mark.parametrize("centre", CENTRES)
@pytest.mark.parametrize(("count", "within_m"), [(40, 400), (5000, 30)])
def test_the_middle_is_not_dragged_by_wild_positions(centre, count, within_m):
    lat, lon = town(centre, count)
    lat[:3], lon[:3] = [1, -centre[0], centre[0] + 0.5], [1, -centre[1] / 2, centre[1]]
    assert distance_m(*middle(lat, lon), *centre) < within_m


@pytest.mark.parametrize("count", [60, 2000])
def test_the_middle_is_not_dragged_by_parking(count):
    lat, lon = town(CENTRES[0], count)
    corner = np.argmax(lat + lon)
    lat, lon = (np.append(x, np.full(1_000_000, x[corner])) for x in (lat, lon))
    assert distance_m(*middle(lat, lon), *CENTRES[0]) < 300


def test_a_fixed_receiver_with_one_wild_fix():
    assert middle(np.array([42.3] * 9 + [10.0]), np.full(10, -83.0)) == (42.3, -83.0)


@pytest.mark.parametrize("text", ["42.3", "42,3,83,1", "north,west", "-183,42", "nan,0"])
def test_a_wrong_position_names_its_flag(text):
    with pytest.raises(TvwsError, match="--centre"):
        parse_position(text, "--centre")


def points(tmp_path, text, **options):
    (tmp_path / "at.csv").write_text(text, encoding="utf-8")
    found = read_points(tmp_path / "at.csv", SurveyOptions(**options))
    return found.lat.tolist(), found.lon.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n42.5,-83\n0,0\n",
        "\ufeffSites\n\nName;Longitude;Latitude\nSchool;-83;42,5\n;;\nBuoy;0;0",
        "lat,lon\ndeg,deg\n42.5,-83\n0,0\n",
        "42.5, -83\n0, 0\n",
        "42,5;-83\n0;0\n",
        "north,east\n42.5,-83\n0,0\n",
    ],
)
def test_points_however_they_are_saved(tmp_path, text):
    assert points(tmp_path, text, columns={"lat": "north", "lon": "east"}) == ([42.5, 0], [-83, 0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("lat,lon\n1,2\n95,2\n", "line 3: lat"), ("lat,lon\n1\n", "line 2"), ("a,b\n1,2", "--column")],
)
def test_a_bad_point_stops_the_run_since_answers_go_by_order(tmp_path, text, cause):
    with pytest.raises(TvwsError, match=cause):
        points(tmp_path, text)
