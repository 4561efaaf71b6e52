"""A folder of traces, with a list of where each was taken."""

import pytest

from support.instruments import TRACES, xlsx
from support.surveys import NOON_S
from tvws_collector.survey.load import load_survey
from tvws_collector.survey.options import SurveyOptions
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile

US = load_profile("us")
NAMES = ("site_01.csv", "Site 10 uhf.csv", "School/morning.csv")
LIST = "Site,Latitude,Longitude\nSite 1,41,-83\nSite 10,42,-83\nschool,43,-83\n"


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study/School").mkdir(parents=True)
    for name in NAMES:
        (tmp_path / "study" / name).write_text(TRACES["Siglent"])
    (tmp_path / "study/README.txt").write_text("Measured in March.")
    return tmp_path / "study"


def latitudes(*paths, **options):
    survey = load_survey(paths, US, SurveyOptions(**options))
    return survey.readings.lat[survey.readings.power_dbm.round() == -55].tolist()


def test_the_list_is_found_in_the_folder_or_leads_to_it(study):
    (study / "places.csv").write_text(LIST + "Farm,44,-83\n")
    (study / "walk.csv").write_text("name,lat,lon\nwalk,1,2\nwalk,1,3\nwalk,,\n")
    assert latitudes(study) == latitudes(study / "places.csv") == [43, 42, 41]
    notes = load_survey([study], US, SurveyOptions()).accounts[0].notes
    assert {
        "files with no readings (2): README.txt, walk.csv",
        "sites with no file (1): Farm",
    } <= set(notes)


def test_a_list_kept_elsewhere_gives_times_and_antennas_too(study, tmp_path):
    rows = [[name, 41 + n, -83, NOON_S, 10] for n, name in enumerate(NAMES)]
    (sites := tmp_path / "sites.xlsx").write_bytes(
        xlsx(A=[["file", "lat", "lon", "time", "height_m"], *rows])
    )
    assert latitudes(*(study / name for name in NAMES), sites=sites) == [41, 42, 43]
    readings = load_survey([study], US, SurveyOptions(sites=sites)).readings
    assert (set(readings.time_s), set(readings.height_m)) == ({NOON_S}, {10})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LIST.replace("school,43,-83\n", ""), "morning.csv is not in"),
        (LIST + "site 01,45,-83\n", "second position"),
        (LIST.replace("42", "92"), "line 3: Latitude"),
        ("", "--sites"),
    ],
)
def test_no_trace_is_left_out_or_misplaced_in_silence(study, text, cause):
    (study / "places.csv").write_text(text)
    with pytest.raises(TvwsError, match=cause):
        latitudes(study)
