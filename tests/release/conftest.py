import importlib
import json
import shutil
import sys

import pytest

from support.release import SAMPLES


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A copy of the samples, as the working directory."""
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "samples"))
    return tmp_path / "samples"


@pytest.fixture
def printed(monkeypatch, capsys):
    """Runs a command line in this process, with --json, and gives what it printed."""

    def run(line, status=0):
        name, *arguments = line.split()
        monkeypatch.setattr(sys, "argv", [name, *arguments, "--json"])
        with pytest.raises(SystemExit) as ending:
            importlib.import_module(f"{name.replace('-', '_')}.cli").main()
        output = capsys.readouterr()
        assert ending.value.code == status, output
        return json.loads(output.out)

    return run
