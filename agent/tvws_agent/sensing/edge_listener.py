"""Listens at the edges of channels for as long as it is asked to, and gives the evidence."""

import math
import statistics
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvws_agent.calibration.scale import LevelScale, Scales
from tvws_agent.detectors.edges import SIDES, EdgeStep, Side, detect_edge, edge_tuning_hz
from tvws_agent.detectors.energy import BINS
from tvws_agent.detectors.pilot import MIN_PILOT_SAMPLES, PILOT_SAMPLES
from tvws_agent.detectors.probe import Probe
from tvws_agent.detectors.spectrum import Spectrum, power_spectrum
from tvws_agent.sensing.evidence import EdgeEvidence
from tvws_agent.sensing.measurement import MARGIN_SIGMAS
from tvws_agent.sources.base import RATE_HZ, Capture
from tvws_agent.standards import Standard
from tvws_agent.units import ratio
from tvws_shared.channels import Channel

# What was heard at one channel's upper edge serves the next channel if that follows this soon.
_SHARED_FOR_S = 3.0
# Noise that slopes makes a step. These are standard deviations of the slope, as shares in each MHz
# of all the noise and of what the antenna adds, which ripples as a few metres of cable make it.
_SLOPE_PER_MHZ, _ANTENNA_SLOPE_PER_MHZ = 0.002, 0.015
_FEWEST_DOWNWARD, _DOWNWARD_KEPT = 6, 48
_MEDIAN_OF_ABS_NORMAL = 0.6745


@dataclass
class _Tuning:
    """All that has been heard at one edge."""

    centre_hz: float
    # The gains that have not yet proved too high. The first is in use.
    gains_db: tuple[float, ...]
    began_s: float
    ended_s: float = 0.0
    samples: int = 0
    spectrum: Spectrum | None = None
    capture: Capture | None = None


@dataclass(frozen=True)
class EdgeLook:
    edges: tuple[EdgeEvidence, ...]
    # The noise in the quieter gap, over the calibrated noise.
    noise_rise: float
    # The latest samples from the lower edge, where an ATSC pilot would be.
    low_capture: Capture | None
    # The monotonic time of the earliest samples.
    began_s: float


class EdgeListener:
    def __init__(self, probe: Probe, scales: Scales, dwell_s: float) -> None:
        self._probe, self._scales, self._dwell_samples = probe, scales, round(dwell_s * RATE_HZ)
        self._shared: _Tuning | None = None
        # Downward steps at recent edges, in standard deviations. Only uneven noise makes them.
        self._downward: deque[float] = deque(maxlen=_DOWNWARD_KEPT)
        self._latest: list[float] = []

    def forget(self) -> None:
        self._shared = None

    def looks(
        self, channel: Channel, gain_db: float, kinds: Sequence[Standard]
    ) -> Iterator[EdgeLook]:
        """A glance at both edges, then ever more evidence, until both have had their time."""
        self._downward += self._latest
        gains_db = tuple(g for g in self._probe.gains_db(channel) if g <= gain_db)
        now_s, shared = time.monotonic(), self._shared
        low, high = (_Tuning(edge_tuning_hz(channel, side), gains_db, now_s) for side in SIDES)
        if (
            shared is not None
            and shared.centre_hz == low.centre_hz
            and now_s - shared.ended_s <= _SHARED_FOR_S
            and set(shared.gains_db) <= set(gains_db)
        ):
            low = shared
        self._shared = high
        while low.gains_db and not low.samples:
            self._listen(low, channel, MIN_PILOT_SAMPLES)
        while high.gains_db and not high.samples:
            self._listen(high, channel, MIN_PILOT_SAMPLES)
        yield self._look(channel, gain_db, kinds, low, high)
        # Each retune costs time, so the edges take few turns. The upper is last, to be shared.
        brief = min(MIN_PILOT_SAMPLES + PILOT_SAMPLES, self._dwell_samples)
        full = self._dwell_samples
        for tuning, wanted in ((high, brief), (low, brief), (low, full), (high, full)):
            while tuning.gains_db and tuning.samples < wanted:
                left = full - tuning.samples
                self._listen(tuning, channel, min(max(left, MIN_PILOT_SAMPLES), PILOT_SAMPLES))
                yield self._look(channel, gain_db, kinds, low, high)

    def _listen(self, tuning: _Tuning, channel: Channel, samples: int) -> None:
        """A neighbour that clips the converter or blocks the tuner costs one step of gain."""
        gain_db = tuning.gains_db[0]
        capture = self._probe.source.capture(tuning.centre_hz, gain_db, samples)
        spectrum = power_spectrum(capture, BINS)
        tuning.ended_s = time.monotonic()
        quiet_fs = spectrum.quiet_density_fs() * channel.width_mhz * 1e6
        if capture.clipped or self._scales(channel, gain_db).is_pressed_down(quiet_fs):
            tuning.gains_db, tuning.spectrum, tuning.capture = tuning.gains_db[1:], None, None
            tuning.samples = 0
        else:
            tuning.spectrum = spectrum.joined(tuning.spectrum)
            tuning.samples, tuning.capture = tuning.samples + samples, capture

    def _look(
        self,
        channel: Channel,
        gain_db: float,
        kinds: Sequence[Standard],
        low: _Tuning,
        high: _Tuning,
    ) -> EdgeLook:
        edges, rises, self._latest = [], [], []
        for side, tuning in zip(SIDES, (low, high), strict=True):
            if tuning.spectrum is None:
                continue
            scale = self._scales(channel, tuning.gains_db[0])
            if scale.shape is None:
                continue
            step = detect_edge(
                tuning.spectrum, channel, side, scale.shape, kinds, self._probe.spurs_hz
            )
            if step is None:
                continue
            # The reading states the uncertainty of its own gain; that of a lower one counts here.
            doubt_db = max(scale.uncertainty_db - self._scales(channel, gain_db).uncertainty_db, 0)
            edge = _evidence(side, step, scale, ratio(MARGIN_SIGMAS * doubt_db))
            if edge.sigmas < 0 and not step.beside_station:
                self._latest.append(-edge.sigmas)
            edges.append(self._allowing_for_uneven_noise(edge))
            if not edges[-1].spoilt:
                rises.append(step.noise_fs / scale.noise_fs)
        return EdgeLook(tuple(edges), min(rises, default=1.0), low.capture, low.began_s)

    def _allowing_for_uneven_noise(self, edge: EdgeEvidence) -> EdgeEvidence:
        """If steps go further down than the errors allow, they can as well hide a station."""
        if (count := len(self._downward)) < _FEWEST_DOWNWARD:
            return edge
        spread = statistics.median(self._downward) / _MEDIAN_OF_ABS_NORMAL
        # Less what chance alone adds to a median of so few.
        excess = max(spread**2 - (1 + 1.2 / math.sqrt(count)) ** 2, 0)
        return replace(edge, bias_mw=np.hypot(edge.bias_mw, edge.error_mw * math.sqrt(excess)))


def _evidence(side: Side, step: EdgeStep, scale: LevelScale, doubt: float) -> EdgeEvidence:
    # Missing noise may be missing gain, which a station has lost too.
    to_mw = ratio(scale.full_scale_dbm) * max(scale.noise_fs / step.noise_fs, 1)
    added_fs = max(step.noise_fs - scale.noise_fs, 0)
    slope_fs = _SLOPE_PER_MHZ * step.noise_fs + _ANTENNA_SLOPE_PER_MHZ * added_fs
    bias_fs = np.hypot(step.passband_error_fs, slope_fs * step.span_hz / 1e6)
    return EdgeEvidence(
        side, step.step_fs * to_mw, step.scatter_fs * to_mw, bias_fs * to_mw, step.response / doubt
    )
