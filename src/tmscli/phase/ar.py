"""The autoregressive forecast of Zrenner et al. 2018 and 2020 ("phastimate")."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tmscli.arrays import Complexes, Floats
from tmscli.dsp.filters import Band, analytic, slowness, two_pass_taps
from tmscli.errors import TmscliError
from tmscli.phase.estimator import Task


@dataclass(frozen=True)
class ArSettings:
    """The forecast's lengths, in seconds so that they carry over to any rate."""

    window_s: float
    filter_s: float  # the FIR's order
    edge_s: float  # dropped from both ends of the filtered window
    lags_s: float  # the autoregressive order
    hilbert_s: float

    @classmethod
    def for_band(cls, band: Band) -> "ArSettings":
        """Schaworonkow's lengths from 8 Hz up; Gordon's for theta, stretched below it."""
        if sum(band) / 2 >= 8:
            return cls(0.5, 0.128, 0.064, 0.030, 0.128)
        stretch = slowness(band)
        return cls(*(stretch * length for length in (1.024, 0.320, 0.140, 0.060, 0.256)))

    def within(self, window_s: float) -> "ArSettings":
        """The same, on a window that is no longer than this."""
        return replace(self, window_s=min(self.window_s, window_s))


@dataclass(frozen=True)
class ArEstimator:
    """Filter both ways, drop the edges, forecast by Yule-Walker, and Hilbert-transform the end."""

    n_samples: int
    n_edge: int
    n_lags: int
    n_forecast: int
    taps: Floats  # both passes of the FIR
    hilbert: Complexes  # the last samples of the forecast signal, times this, are the estimate

    @cached_property
    def _forecast(self) -> Callable[..., Complexes]:
        from tmscli.phase.ar_loops import ar_forecast

        return ar_forecast

    def __call__(self, windows: Floats) -> Complexes:
        return self._forecast(
            np.ascontiguousarray(windows),
            self.taps,
            self.n_edge,
            self.n_lags,
            self.n_forecast,
            self.hilbert,
        )


def design_ar(task: Task, settings: ArSettings | None = None) -> ArEstimator:
    """The forecast for a task; it needs no calibration."""
    settings = settings or ArSettings.for_band(task.band)
    n_samples, order = task.n_frames(settings.window_s), task.n_frames(settings.filter_s)
    n_edge, n_lags = round(settings.edge_s * task.rate_hz), max(2, task.n_frames(settings.lags_s))
    n_hilbert, ahead = max(4, task.n_frames(settings.hilbert_s)), round(task.ahead_s * task.rate_hz)
    needed = max(order, 2 * n_edge + 2 * n_lags, n_edge + n_hilbert // 2 + n_edge) + 1
    if n_samples < needed:
        raise TmscliError(
            f"a window of {settings.window_s:g} s is too short for the AR forecast's filter, "
            f"edges and order; use at least {needed / task.rate_hz:.3g} s"
        )
    # The Hilbert window is centred on the instant wanted; what is left of a frame is turned.
    row = analytic(np.eye(n_hilbert))[:, n_hilbert // 2 - 1]
    return ArEstimator(
        n_samples=n_samples,
        n_edge=n_edge,
        n_lags=n_lags,
        n_forecast=n_edge + math.ceil(n_hilbert / 2) + ahead,
        taps=two_pass_taps(order, task.band, task.rate_hz),
        hilbert=row * task.turn(task.ahead_s - ahead / task.rate_hz),
    )
