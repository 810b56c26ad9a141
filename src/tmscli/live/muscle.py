"""A muscle's channel in a stream: whether it is at rest now, and its response to each pulse."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.channels import match_channels
from tmscli.emg.arriving import BASELINE_S, ArrivingSweeps, Response
from tmscli.emg.cleaning import MAINS_HZ, hum_basis
from tmscli.emg.sweeps import Span
from tmscli.errors import TmscliError, warn
from tmscli.live.clock import VirtualClock
from tmscli.live.fault_finder import FaultFinder
from tmscli.live.recent import RecentSamples
from tmscli.live.sources.base import Source

KEPT_S = 4.0  # a sweep, the wait for its marker, and the longest block
CALM_S = 0.25  # for how long the muscle must have been at rest before a pulse
LOOSE_HUM_RATIO = 4.0  # hum over this many times the limit on the RMS means a loose electrode
LIKELY_HUM_HZ = tuple(hz * harmonic for hz in MAINS_HZ for harmonic in (1, 2, 3))
SLOWEST_HZ = 250.0


@dataclass(frozen=True)
class Muscle:
    """What to measure. A run ends if the muscle allows no pulse for ``patience_s``."""

    channel: str
    window_s: Span = (0.015, 0.06)
    max_pre_rms_uv: float = 20.0
    patience_s: float = math.inf


class MuscleWatch:
    """Takes every sample of the channel. Sweeps are measured on a thread, between pulses."""

    def __init__(self, muscle: Muscle, source: Source) -> None:
        [self.pick] = match_channels([muscle.channel], source.names, source.description)
        self.muscle, self.name, self._sfreq = muscle, source.names[self.pick], source.sfreq
        _check_rate(source.sfreq, muscle.window_s)
        rails = source.limits_uv(self.pick)
        self.sweeps = ArrivingSweeps(
            source.sfreq, muscle.window_s, muscle.max_pre_rms_uv, rails or (math.nan, math.nan)
        )
        limits = [rails or (-math.inf, math.inf)]
        self._fault_finder = FaultFinder([self.name], limits, source.sfreq, math.inf)
        self._samples = RecentSamples(1, round(KEPT_S * source.sfreq))
        self._stop = self._calm_from = 0  # in samples of the stream
        self._times_s: Floats = np.arange(*BASELINE_S, 1 / source.sfreq)
        self._basis = hum_basis(self._times_s, LIKELY_HUM_HZ)  # until a sweep has shown the hum
        self._thread = None if isinstance(source.clock, VirtualClock) else ThreadPoolExecutor(1)
        self._measuring: Future[Response] | None = None
        self.rms_uv = math.nan  # of the newest baseline, without hum, as ``pre_rms_uv`` is
        self.fault = ""  # why the muscle allows no pulse
        self.last: Response | None = None

    def push(self, emg_uv: Floats, stop: int) -> None:
        """Take the samples (1, n_samples) that bring the stream to ``stop`` samples."""
        self._samples.push(emg_uv)
        self._stop = stop
        found = self._fault_finder.check(emg_uv)
        if fault := found[1] if found else self._judge_baseline():
            self.fault = f"{self.name} is {fault}"
            self._calm_from = stop + round(CALM_S * self._sfreq)
        elif stop >= self._calm_from:
            self.fault = ""

    def response(self, key: int, onset_s: float) -> Response | None:
        """That to the pulse at this stream time, or None so far. Never waits; ask again."""
        if self._measuring is None:
            if (sweep_uv := self._cut(onset_s)) is None:
                return None
            if self._thread is None:  # simulated time would race past a thread
                return self._note(self.sweeps.add(key, sweep_uv))
            self._measuring = self._thread.submit(self.sweeps.add, key, sweep_uv)
        if not self._measuring.done():
            return None
        done, self._measuring = self._measuring, None
        return self._note(done.result())

    def finish(self) -> dict[int, Json]:
        """Every sweep's measures by its key, as ``mep`` finds them in the whole recording."""
        if self._thread:
            self._thread.shutdown()
        return self.sweeps.measure_again()

    def _note(self, response: Response) -> Response:
        if self.sweeps.background and not response.reason:
            hum_hz = {*MAINS_HZ, *self.sweeps.background.interference.hum_hz}  # it may set in later
            self._basis = hum_basis(self._times_s, sorted(hum_hz))
        self.last = response
        return response

    def _judge_baseline(self) -> str:
        baseline = self._samples.window[0, -len(self._basis) :]
        if not math.isfinite(mean := baseline.sum() / len(baseline)):
            self.rms_uv = math.nan
            return "missing"
        baseline = baseline - mean
        weights = baseline @ self._basis
        hum_energy, limit_uv = weights @ weights, self.muscle.max_pre_rms_uv
        self.rms_uv = math.sqrt(max(baseline @ baseline - hum_energy, 0) / len(baseline))
        if not self.rms_uv <= limit_uv:
            return "tense"
        is_loose = math.sqrt(hum_energy / len(baseline)) > LOOSE_HUM_RATIO * limit_uv
        return "full of mains hum" * is_loose

    def _cut(self, onset_s: float) -> Floats | None:
        kept_uv = self._samples.window[0]
        start = round(onset_s * self._sfreq) + self.sweeps.first - (self._stop - len(kept_uv))
        if start + self.sweeps.n_samples > len(kept_uv):
            return None
        if start < 0:
            return np.full(self.sweeps.n_samples, np.nan)
        with np.errstate(over="ignore"):  # rounded as in a recording, so that ``mep`` agrees
            return np.array(kept_uv[start : start + self.sweeps.n_samples].astype("f4"), float)


def _check_rate(sfreq: float, window_s: Span) -> None:
    if sfreq < SLOWEST_HZ or (window_s[1] - window_s[0]) * sfreq < 4:
        raise TmscliError(
            f"{sfreq:g} Hz is too slow to show an MEP within --window; stream at 1000 Hz or more"
        )
    if sfreq < 1000:
        warn(f"the EMG is sampled at {sfreq:g} Hz; below 1000 Hz, MEPs come out too small")
