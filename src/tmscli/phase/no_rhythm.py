"""The scores that a person's spectrum would get without its rhythm.

Band-passed noise has a predictable phase, so these lie far above the 25 % of a guess.
"""

from dataclasses import replace

import numpy as np

from tmscli.arrays import Floats
from tmscli.phase.calibration import fitted_confidence
from tmscli.phase.estimator import LinearEstimator
from tmscli.phase.frontend import SIGNAL
from tmscli.phase.gates import ARTEFACTS, passes
from tmscli.phase.learned import RIDGES
from tmscli.phase.model import PhaseModel
from tmscli.phase.reference import Reference
from tmscli.phase.scoring import MethodScores, Rehearsal, accuracy
from tmscli.phase.tracker import Tracker
from tmscli.phase.wiener import wiener_weights
from tmscli.stats.circular import angle_deg

# Frames of noise. At 250 Hz the larger count is 4 minutes, which gives the share of all estimates
# to about a point and that of pulses to about two. The forecast costs too much for so many.
N_FRAMES, N_FORECAST_FRAMES = 2**16, 2**14


def beside_no_rhythm(
    scores: MethodScores, real: Rehearsal, reference: Reference, background: Floats
) -> MethodScores:
    """A rehearsal's scores, each beside its score on noise with the spectrum ``background``.

    That spectrum is in µV², shape (n_fft,), in the order of ``np.fft.fftfreq``.
    """
    noise = _rehearse_on_noise(real, reference, background)
    estimates = noise.estimates
    errors_deg = estimates.phase_deg - angle_deg(noise.truth)

    def within_45_pct(errors_deg: Floats) -> float:
        return accuracy(errors_deg)["within_45_pct"]

    return {
        **scores,
        "no_rhythm_within_45_pct": within_45_pct(errors_deg),
        "gated": {
            **scores["gated"],
            "no_rhythm_within_45_pct": within_45_pct(errors_deg[estimates.passed]),
            "no_rhythm_passed_pct": 100 * float(estimates.passed.mean()),
        },
        "fired": {
            **scores["fired"],
            "no_rhythm_within_45_pct": within_45_pct(noise.rule.target_deg - noise.pulses()[1]),
        },
    }


def _rehearse_on_noise(real: Rehearsal, reference: Reference, background: Floats) -> Rehearsal:
    model, task = real.estimates.model, real.estimates.model.task
    n_frames = max(
        N_FORECAST_FRAMES if model.method == "ar" else N_FRAMES,
        task.n_frames(20 * max(task.window_s, reference.length_s)),
    )
    spectrum = np.interp(
        np.fft.fftfreq(n_frames), np.fft.fftfreq(len(background)), background, period=1
    )
    white = np.random.default_rng(0).standard_normal(n_frames)  # fixed, so that a result repeats
    frames = np.zeros((3, n_frames))
    frames[SIGNAL] = signal = np.fft.ifft(np.fft.fft(white) * np.sqrt(spectrum)).real
    truth = reference.analytic(signal, task.rate_hz, task.ahead_s)
    estimates = Tracker(_model_for_noise(model, reference, spectrum)).push_frames(frames, 0)
    # `rhythm` could not be calibrated on noise, so its gates stay as they are.
    if model.method != "rhythm":
        estimates.passed[:] = np.isfinite(estimates.values)
        for gate, threshold in estimates.model.gates.items():
            measure = estimates.measures[gate]
            level = float(np.nanpercentile(measure, threshold.percentile))
            if gate == "confidence":
                confidence = fitted_confidence(estimates, truth)
                measure, level = confidence(estimates.measures["amplitude"]), threshold.value
            estimates.passed &= passes(gate, measure, level)
    # Noise forgets within a window, so a longer interval would only give fewer pulses to count.
    rule = replace(real.rule, min_interval_s=min(real.rule.min_interval_s, task.window_s))
    return Rehearsal(estimates, signal, truth, rule, real.block_frames)


def _model_for_noise(model: PhaseModel, reference: Reference, spectrum: Floats) -> PhaseModel:
    """``learned`` adapts to any spectrum, and so is solved again for that of the noise."""
    # Noise has no artefacts for the range and blink gates to shut out.
    gates = {gate: level for gate, level in model.gates.items() if gate not in ARTEFACTS}
    estimator = model.estimator
    if model.method == "learned":
        response = reference.response(len(spectrum), model.task.rate_hz, model.task.ahead_s)
        (weights,) = wiener_weights(spectrum, response, estimator.n_samples, RIDGES[:1])
        estimator = LinearEstimator(weights)
    return replace(model, estimator=estimator, gates=gates, follow_s=None)
