"""Damaged files of every format give readings or a clear error, and never anything else.

TVWS_FUZZ_ROUNDS sets how many damaged copies of each sample are tried.
"""

import os
import random
from contextlib import suppress

import numpy as np
import pytest

from support.instruments import BARE_TRACES, HERE, TRACES, TRACKS, along, fftw, ods, xlsx
from support.nmea import gga, rmc
from support.surveys import NOON_S
from tvws_collector.survey.inspection import inspect_file
from tvws_collector.survey.load import load_survey
from tvws_collector.survey.options import SurveyOptions
from tvws_shared.errors import TvwsError
from tvws_shared.profile import load_profile

ROUNDS = int(os.environ.get("TVWS_FUZZ_ROUNDS", "6"))
US = load_profile("us")
TABLE = [["time", "lat", "lon", "freq", "power"], [45365.5, *HERE, 515, -80]]
TIMED = "time,freq,power\n" + along("{t},515,-80\n")
SURVEYS = {
    **TRACES,
    **BARE_TRACES,
    "fftw": fftw(),
    "table": "Time (UTC),device,lat,lon,channel,dBµV,fix,hdop,rbw,flags\n"
    + along("{t},a,{lat},{lon},21,20,1,0.9,30,0\n"),
    "spaced": "Time                  Lat     Lon     Freq  Rx Power\n"
    + along("{t}  {lat}  {lon}  515   -80\n"),
    "minutes": "lat,N/S,lon,E/W,freq,rssi\n" + "4218.0,N,08303.0,W,515,-80\n" * 3,
    "sentences": rmc(NOON_S, *HERE) + (gga(NOON_S, *HERE).strip() + " 515 -80\n") * 3,
    "rtl_power": along(
        "2024-03-14, 12:00:00, 512000000, 514000000, 1e6, 9, -3, -4, {lat}, {lon}\n"
    ),
    "xlsx": xlsx(A=TABLE),
    "ods": ods(TABLE),
}
OTHERS = {
    **{name: ("track", text) for name, text in TRACKS.items()},
    "track table": ("track", "time,lat,lon,fix,accuracy\n" + along("{t},{lat},{lon},1,5\n")),
    "sites": ("sites", "file,lat,lon,time,height_m\n" + along("survey{lat},{lat},{lon},{t},2\n")),
}
PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;|"#$*<>{}[]-.0\0\xff'),
    *(word.encode() for word in ("nan", "-inf", "1e999", "9" * 400, "null", "²", "٣", "\n\n")),
]


def damaged(content, chance):
    raw = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(chance.choice([1, 1, 2, 5])):
        start = int(len(raw) * chance.random() ** 2)
        end = start + chance.choice([0, 1, 1, 4, 30, len(raw)])
        old, new = chance.choice(PIECES), chance.choice(PIECES)
        match chance.randrange(5):
            case 0:
                del raw[start:end]
            case 1:
                raw[start:start] = raw[start:end]
            case 2 if len(raw) < 20_000:
                raw = raw.replace(old, new[:9])
            case _:
                raw[start : start + chance.randrange(3)] = new
    return bytes(raw)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*SURVEYS, *OTHERS])
def test_any_damage_gives_readings_or_a_clear_error(tmp_path, name):
    chance, path = random.Random(name), tmp_path / "survey42.3"
    flag, content = OTHERS.get(name) or (None, SURVEYS[name])
    path.write_text(TIMED)
    for _ in range(ROUNDS):
        (tmp_path / flag if flag else path).write_bytes(damaged(content, chance))
        options = SurveyOptions(**{flag: tmp_path / flag} if flag else {"position": HERE})
        with suppress(TvwsError):
            readings = load_survey([path], US, options).readings
            assert (np.abs(readings.lat) <= 90).all()
            assert (np.abs(readings.lon) <= 180).all()
            assert ((readings.power_dbm >= -200) & (readings.power_dbm <= 100)).all()
            continue
        assert inspect_file(path, US, options, lambda _: None).describe()
