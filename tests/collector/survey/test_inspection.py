import json
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from support.instruments import TRACES, TRACKS
from tvws_collector.commands import inspect
from tvws_shared.errors import TvwsError

DRIVE = (
    "Time (UTC),Latitude,Longitude,Level (dBµV),HDOP,speed\n"
    "2024-03-14 12:00,42.3,-83.1,27,1,5\n2024-03-14 12:01,42.4,-83.1,x\x1b,1,5\n"
)


def inspected(tmp_path, text, *flags):
    (tmp_path / "file").write_text(text, encoding="utf-8")
    app = typer.Typer()
    inspect.register(app)
    arguments = [str(tmp_path / "file"), "--profile=us", *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).output


def test_it_says_how_a_table_is_read_and_what_is_dropped(tmp_path):
    said = " ".join(inspected(tmp_path, DRIVE, "--freq-mhz=515").split())
    for part in (
        "a table of readings",
        "column 4 (Level (dBµV)): power_dbm, in dBµV",
        "time zone: UTC, as the heading states",
        "latitudes: 42.30000",
        "channels: 21",
        "columns not used: speed",
        r"line 3: Level (dBµV) is not a number from -200 to 100 dBm: 'x\x1b'",
        "2024-03-14T12:00:00Z unnamed 42.3 -83.1 515.0 -80.0 8.0",
    ):
        assert part in said


def test_what_is_missing_is_named_and_never_made_up(tmp_path):
    [trace] = json.loads(inspected(tmp_path, TRACES["Siglent"], "--json"))
    assert (trace["version"], trace["channels"]) == (1, [21, 22])
    assert (trace["first_readings"][0]["lat"], trace["first_readings"][0]["power_dbm"]) == (
        None,
        -55,
    )
    assert "lat" not in trace["extent"]
    assert "--position" in trace["needs"][0]
    [table] = json.loads(inspected(tmp_path, DRIVE, "--json"))
    assert (table["channels"], table["first_readings"][0]["freq_mhz"]) == ([], None)
    assert "--freq-mhz" in table["needs"][0]


def test_a_track_is_called_one_and_other_text_is_refused(tmp_path):
    assert "3 timed positions" in inspected(tmp_path, TRACKS["KML"])
    with pytest.raises(TvwsError, match="no header row"):
        inspected(tmp_path, "Dear diary")


WITHOUT_UNIX = """
import os, signal, sys
for name in ("fcntl", "pwd", "grp", "termios", "resource", "pty", "tty", "syslog"):
    sys.modules[name] = None
for name in ("fork", "getuid", "geteuid", "sched_getaffinity", "getloadavg"):
    vars(os).pop(name, None)
del signal.SIGHUP, signal.SIGKILL
from tvws_collector.cli import main
for command in sys.argv[1:]:
    sys.argv[1:] = command.split()
    try:
        main()
    except SystemExit as end:
        assert not end.code, command
"""


def test_the_commands_for_files_need_nothing_that_windows_lacks(tmp_path):
    rows = [f"{42 + n // 20 / 1e3},{-83 + n % 20 / 1e3},615,{-90 - n % 7}" for n in range(400)]
    (tmp_path / "a.csv").write_text("\n".join(["lat,lon,freq_mhz,power_dbm", *rows]))
    small = "a.csv --cell-radius-m 300"
    commands = ["inspect a.csv", f"map {small} --out out", f"validate {small}"]
    commands.append("import a.csv --as-now --data-dir data")
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_UNIX, *commands],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Stored 400 new readings" in done.stdout
