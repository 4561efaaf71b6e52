"""Plays a recording as if it were a radio that can tune only where it was tuned."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from tvws_agent.sources.base import USABLE_SHARE, Capture, Receiver, Tunings
from tvws_agent.sources.recording import Recording, Segment, open_recording
from tvws_shared.channels import Channel
from tvws_shared.errors import TvwsError

MIN_SAMPLES = 2048


class Replay:
    """Each tuning plays on from where it stopped, and starts again at its end."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        segments = defaultdict(list)
        for segment in recording.segments:
            if segment.samples >= MIN_SAMPLES:
                segments[segment.centre_hz, segment.gain_db].append(segment)
        if not segments:
            raise TvwsError(f"{recording.data} has no run of {MIN_SAMPLES} samples at one tuning")
        self._queues: dict[tuple[float, float], Iterator[Segment]] = {
            tuning: itertools.cycle(found) for tuning, found in sorted(segments.items())
        }
        self._playing: dict[tuple[float, float], tuple[Segment, int]] = {}

    @classmethod
    def open(cls, path: Path) -> "Replay":
        return cls(open_recording(path))

    @property
    def span(self) -> str:
        half_hz = self._recording.rate_hz * USABLE_SHARE / 2
        low_hz, high_hz = min(self._queues)[0] - half_hz, max(self._queues)[0] + half_hz
        return f"{low_hz / 1e6:g} to {high_hz / 1e6:g} MHz"

    def receiver(self) -> Receiver:
        return self._recording.receiver

    def tunings(self, channel: Channel) -> Tunings:
        """The tunings centred in the channel or, if none is, a wide one that holds its centre."""
        centre_hz, reach_hz = channel.centre_mhz * 1e6, channel.width_mhz * 1e6 / 2
        for within_hz in (reach_hz, self._recording.rate_hz * USABLE_SHARE / 2):
            if found := [(hz, db) for hz, db in self._queues if abs(hz - centre_hz) < within_hz]:
                gain_db = Counter(db for _, db in found).most_common(1)[0][0]
                return Tunings(tuple(hz for hz, db in found if db == gain_db), (gain_db,))
        return Tunings((), ())

    def capture(self, centre_hz: float, gain_db: float, samples: int) -> Capture:
        tuning = centre_hz, gain_db
        segment, played = self._playing.get(tuning, (None, 0))
        if segment is None or played + samples > segment.samples:
            segment, played = next(self._queues[tuning]), 0
        count = min(samples, segment.samples)
        self._playing[tuning] = segment, played + count
        iq = self._recording.read(segment.start + played, count)
        return Capture(iq, centre_hz, self._recording.rate_hz, gain_db)

    def close(self) -> None:
        pass
