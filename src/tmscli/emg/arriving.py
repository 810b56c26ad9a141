"""MEPs measured one by one as their sweeps arrive, by the code and the defaults of ``mep``."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tmscli.arrays import Floats, Json
from tmscli.emg import rejection
from tmscli.emg.cleaning import Cleaning
from tmscli.emg.measuring import Background, Measuring, Meps, learn_background, measure_sweeps
from tmscli.emg.sweeps import Span, Sweeps

BASELINE_S = (-0.1, -0.005)
MEASURES = ("mep_uv", "latency_ms", "area_uv_ms", "pre_rms_uv", "pre_ptp_uv", "responded")
FLAT_S = 0.03  # one value for this long is no EMG, even if the rest of the sweep is
RELEARN_GROWTH = 1.2  # the background is learned again when there are this many times the sweeps
ARTEFACT_RATIO = 2.0  # of the artefact's steepest step to the baseline's


@dataclass(frozen=True)
class Response:
    """What followed one pulse. ``reason`` says why the trial is spoiled, and is empty if it is not.

    ``measures`` and the cleaned ``sweep_uv`` (n_samples,) are empty if it could not be measured.
    """

    reason: str
    measures: Json = field(default_factory=dict)
    sweep_uv: Floats = field(default_factory=lambda: np.empty(0))
    shows_artefact: bool = False

    @property
    def cells(self) -> Json:
        return self.measures | {"keep": not self.reason, "reason": self.reason}


class ArrivingSweeps:
    """Measures each sweep against the background of those so far.

    ``measure_again`` uses the background of them all, and so gives exactly what ``mep`` gives.
    """

    def __init__(self, sfreq: float, window_s: Span, max_pre_rms_uv: float, rails_uv: Span) -> None:
        """``rails_uv`` is the range of the channel, NaN if unknown."""
        steps, rules = Cleaning(bridge=True, rebound=True), rejection.Rules(max_pre_rms_uv)
        self.settings = Measuring(window_s, BASELINE_S, steps, rules)
        self.first, last = (round(time_s * sfreq) for time_s in self.settings.sweep_s)
        self.n_samples = last - self.first + 1
        self.background: Background | None = None
        self._sfreq, self._rails_uv = sfreq, rails_uv
        self._readable: dict[int, Floats] = {}
        self._n_learned = 0

    def add(self, key: int, raw_uv: Floats) -> Response:
        """Measure a sweep (n_samples,) that starts at sample ``first``; NaN is a lost sample."""
        raw = Sweeps(np.where(np.isfinite(raw_uv), raw_uv, np.nan)[None], self._sfreq, self.first)
        if fault := self._fault(raw):
            return Response(fault)
        self._readable[key] = raw.uv[0]
        if not self.background or len(self._readable) >= RELEARN_GROWTH * self._n_learned:
            self.background = learn_background(self._all(), self.settings)
            self._n_learned = len(self._readable)
        meps, settings = self._measure(raw, self.background), self.settings
        limits = rejection.learn_limits(meps.measures, settings.rules)
        over = rejection.over_limits(meps.measures, limits)
        reason = rejection.reasons(meps.sweeps.within(settings.window_s), over, None)[0]
        return Response(str(reason), _cells(meps, 0), meps.sweeps.uv[0], self._has_artefact(raw))

    def measure_again(self) -> dict[int, Json]:
        """The measures of every readable sweep, by its key."""
        if not self._readable:
            return {}
        raw = self._all()
        meps = self._measure(raw, learn_background(raw, self.settings))
        return {key: _cells(meps, row) for row, key in enumerate(self._readable)}

    def _all(self) -> Sweeps:
        return Sweeps(np.array(list(self._readable.values())), self._sfreq, self.first)

    def _measure(self, raw: Sweeps, background: Background) -> Meps:
        rails_uv = np.tile(self._rails_uv, (len(raw.uv), 1))
        return measure_sweeps(raw, self.settings, background, rails_uv)

    def _fault(self, raw: Sweeps) -> str:
        if any(np.isnan(raw.within(span)).any() for span in (BASELINE_S, self.settings.window_s)):
            return "missing samples"
        stretches = sliding_window_view(np.diff(raw.uv[0]) == 0, round(FLAT_S * self._sfreq))
        return "flat EMG" if stretches.all(axis=1).any() else ""

    def _has_artefact(self, raw: Sweeps) -> bool:
        """Whether the stimulus shows between the baseline and the window."""
        steps = replace(raw, uv=np.nan_to_num(np.abs(np.diff(raw.uv))))
        between = steps.within((BASELINE_S[1], self.settings.window_s[0]))
        return bool(between.max() > ARTEFACT_RATIO * steps.within(BASELINE_S)[:, :-1].max())


def _cells(meps: Meps, row: int) -> Json:
    columns = {name: getattr(meps.measures, name) for name in MEASURES} | {"clipped": meps.clipped}
    return {name: values[row].item() for name, values in columns.items()}
