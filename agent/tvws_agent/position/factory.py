"""Opens the source of positions that the settings choose, with the clock that goes with it."""

import contextlib
import logging
import time
from collections.abc import Iterator

from tvws_agent.position.clock import Clock
from tvws_agent.position.gpsd import GpsdPosition
from tvws_agent.position.sources import Fix, FixedPosition, NoFix, PositionSource, TrackPosition
from tvws_agent.settings.agent import AgentSettings
from tvws_shared.tracks import read_track

log = logging.getLogger(__name__)


@contextlib.contextmanager
def open_position(settings: AgentSettings) -> Iterator[tuple[PositionSource, Clock]]:
    if settings.position:
        yield FixedPosition(*settings.position, settings.position_accuracy_m), Clock()
    elif settings.track:
        track = read_track(settings.track, speed_m_s=settings.track_speed_m_s)
        for cause, count in track.skipped.items():
            log.warning("%s: left out %d points %s", settings.track, count, cause)
        yield TrackPosition(track), Clock()
    else:
        with GpsdPosition(settings.gpsd_host, settings.gpsd_port, settings.max_fix_age_s) as gps:
            yield gps, Clock(gps.receiver_time_s)


def current_fix(settings: AgentSettings) -> Fix:
    with open_position(settings) as (position, _):
        return first_fix(position)


def first_fix(position: PositionSource) -> Fix:
    """A source that was just opened needs a fix or two before it believes one."""
    with contextlib.suppress(NoFix):
        return position.at(time.monotonic())
    return position.at(time.monotonic())
