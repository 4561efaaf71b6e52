"""Simulated sensors on one channel, and the agent's commands run in this process."""

import contextlib
import io
import math
import sys
from types import SimpleNamespace
from unittest import mock

import numpy as np

from tvws_agent.cli import main
from tvws_agent.sensing.measurement import MARGIN_SIGMAS
from tvws_agent.sensing.sensor import Sensor
from tvws_agent.settings.radio import RadioSettings
from tvws_agent.sources.synthetic import SyntheticModel, SyntheticSource
from tvws_shared.profile import load_profile

PROFILES = {name: load_profile(name) for name in ("us", "eu")}


def simulated(profile, levels_dbm, model=None, *, seed=1, calibration=None, **settings):
    """A sensor on channel 30. `levels_dbm` is by channel number, and can be changed later."""
    profile = PROFILES[profile]
    numbers = {channel.centre_mhz: channel.number for channel in profile.channels}
    source = SyntheticSource(
        profile.channels,
        lambda mhz: levels_dbm.get(numbers[mhz], -math.inf),
        model or SyntheticModel(),
        np.random.default_rng(seed),
    )
    return Sensor(source, RadioSettings(**{"channels": (30,)} | settings), profile, calibration)


def at_most_dbm(reading):
    """The most that a collector takes the station to be."""
    return (reading.signal_dbm or reading.floor_dbm) + MARGIN_SIGMAS * reading.setup.uncertainty_db


def agent(*arguments):
    """As `support.machine.run("tvws-agent", ...)`, without the cost of a process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.multiple(sys, argv=["tvws-agent", *map(str, arguments)], stdin=io.StringIO()),
        # The commands that run until stopped would otherwise take over the test run's Ctrl-C.
        mock.patch("signal.signal"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as end:
            status = end.code
    return SimpleNamespace(returncode=status, stdout=out.getvalue(), stderr=err.getvalue())
