"""From one muscle's raw sweeps to its MEPs, in two steps.

``learn_background`` takes from a whole recording what one sweep cannot show. Given that,
``measure_sweeps`` treats each sweep alone: one at a time, they give what they give together.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tmscli.arrays import Bools, Floats, Json
from tmscli.emg import cleaning, clipping, measures, rejection, silent_period
from tmscli.emg.sweeps import ARTEFACT_S, LATEST_RESPONSE_S, Span, Sweeps


@dataclass(frozen=True)
class Measuring:
    """How MEPs are measured and rejected."""

    window_s: Span
    baseline_s: Span
    cleaning: cleaning.Cleaning
    rules: rejection.Rules
    zero_absent: bool = False
    silent_period: bool = False

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        """The settings that a result keeps."""
        steps, rules = cleaning.Cleaning(**stored["cleaning"]), rejection.Rules(**stored["rules"])
        return cls(**stored | {"cleaning": steps, "rules": rules})

    @property
    def span_s(self) -> Span:
        """The EMG that the measures come from."""
        times = [*self.window_s, *self.baseline_s, *(self.cleaning.detrend_s or ())]
        return min(times), max(*times, silent_period.LONGEST_S if self.silent_period else 0)

    @property
    def sweep_s(self) -> Span:
        """The EMG to read if it is there. What follows the window shows rebound and late MEPs."""
        return self.span_s[0], max(self.span_s[1] + 0.01, LATEST_RESPONSE_S)


@dataclass(frozen=True)
class Background:
    """What is learned from a recording. The levels are those of its median baseline."""

    interference: cleaning.Interference
    noise_uv: float
    activity_uv: float  # voluntary; 0 unless silent periods are measured


@dataclass(frozen=True)
class Meps:
    """The cleaned sweeps, and one value of each measure per trial."""

    sweeps: Sweeps
    measures: measures.Measures
    clipped: Bools
    spike: Bools  # one was bridged in the window
    silent: silent_period.SilentPeriods | None


def learn_background(raw: Sweeps, settings: Measuring) -> Background:
    """Learn hum, artefact and usual levels from sweeps over ``settings.sweep_s``, in µV."""
    raw, spans = raw.until(settings.sweep_s[1]), (settings.baseline_s, settings.window_s)
    interference = cleaning.learn_interference(raw, settings.cleaning, *spans)
    # The steps that change nothing before the pulse can be left out here.
    steps = replace(settings.cleaning, bridge=False, decay=False)
    before = raw.until(max([ARTEFACT_S, *(steps.detrend_s or ())]))
    sweeps, _ = cleaning.clean(before, steps, replace(interference, rebound=None), *spans)
    noise_uv = float(np.median(measures.noise_sd(sweeps.within(settings.baseline_s))))
    activity_uv = silent_period.usual_activity(sweeps, spans[0]) if settings.silent_period else 0.0
    return Background(interference, noise_uv, activity_uv)


def measure_sweeps(
    raw: Sweeps, settings: Measuring, background: Background, rails_uv: Floats
) -> Meps:
    """Clean and measure raw sweeps in µV, which may hold NaN outside baseline and window.

    ``rails_uv`` (n_trials, 2) is the range of the recording, NaN if unknown.
    """
    spans = settings.baseline_s, settings.window_s
    sweeps, spikes = cleaning.clean(raw, settings.cleaning, background.interference, *spans)
    found = measures.measure(sweeps, *spans, background.noise_uv)
    if settings.zero_absent:
        found = replace(found, mep_uv=found.mep_uv * found.responded)
    raw, silent = raw.until(settings.span_s[1]), None
    if settings.silent_period:
        silent = silent_period.silent_periods(
            sweeps.until(settings.span_s[1]), np.isnan(raw.uv), *spans, background.activity_uv
        )
    clipped = clipping.clipped(raw, settings.window_s, rails_uv)
    spike = spikes[:, sweeps.columns(settings.window_s)].any(axis=1)
    return Meps(sweeps, found, clipped, np.asarray(spike), silent)
