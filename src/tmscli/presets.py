"""Each paper's parameters: paper -> command -> the option's keyword -> value.

The comments say how a value was read where its paper is silent; docs/papers.md has the departures
that bear on a result. Intensities belong to a person, so no preset holds one.
"""

from math import inf
from typing import Any

Preset = dict[str, dict[str, Any]]

_NO_DEFAULT_STEPS = {"max_pre_rms": inf, "max_pre_ratio": inf, "bridge": False, "rebound": False}

_HUSSAIN: Preset = {
    "mep": {
        **_NO_DEFAULT_STEPS,
        "window": (0.020, 0.040),
        # The offset is taken here after detrending, and so is the RMS, whose window is not stated.
        "baseline": (-0.020, -0.001),
        "detrend": (-0.025, 0.100),
        "mains": 0.0,
        "decay": False,
        # Quartiles are MATLAB's. The correlation is with the mean of all trials, over the window.
        "max_pre_iqr": 3.0,
        "min_correlation": 0.4,
    },
    "label": {"method": "median"},
    "features": {
        "kind": "power",
        # Both ends count, so 251 samples. With 250, Welch would drop the 54 ms nearest the pulse.
        "window": (-0.505, -0.005),
        # TP9 and TP10 are not listed, but they still count in the average reference.
        "channels": [
            "FP1,FP2,F3,F4,C3,C4,P3,P4,O1,O2,F7,F8,T7,T8,P7,P8",
            "Fz,Cz,Pz,Iz,FC1,FC2,CP1,CP2,FC5,FC6,CP5,CP6",
        ],
        "reference": "average",
        "resample": 500,
        # The segments are not given. They are MATLAB's default: 55 samples, a symmetric Hamming
        # window and an overlap of 27, padded to 0.25 Hz.
        "psd": "welch",
        "mains": 60,
    },
    "decode": {
        # λ, a "learning rate" in the text, is MVPA-Light's shrinkage (decoding/lda.py). Its formula
        # is kept with more features than trials, where that toolbox shrinks toward another target.
        "method": "lda",
        # One stratified split. The AUC is of decision values, and is the plain mean over folds.
        "cv": "shuffled",
        "folds": 5,
        "nested": False,
        "log": False,
        "standardize": False,
        # The bins are not given: they are the training fold's deciles (decoding/ranking.py), with
        # one degree of freedom fewer than are occupied.
        "ranking": "chi2",
        # Of equal cells, that with the fewest features wins, and then that with the smallest λ.
        "grid": "full",
    },
    "permtest": {"n": 500, "null": "shuffle"},
    "group": {
        "chance": "pooled",
        "tail": "greater",
        # With a continuity correction, this gives the paper's 4.78e-5 for 20 people who all agree.
        "exact": False,
        "n": 500,
        "null": "shuffle",
        # The first kept trials, with the labels of the whole visit's median.
        "first": list(range(50, 451, 50)),
    },
}

_ERMOLOVA: Preset = {
    "mep": {
        **_NO_DEFAULT_STEPS,
        "window": (0.018, 0.055),
        "baseline": (-0.300, -0.005),
        # The removal of trends and artefacts is described only elsewhere. It is read as a line, and
        # an exponential tail where there is one.
        "detrend": (-0.500, -0.005),
        "mains": 0.0,
        "decay": True,
        # In either muscle. The paper set it by eye, between 30 and 40 µV.
        "max_pre_ptp": 40.0,
    },
    # 75 kept trials before and 74 after, fewer at the ends; a tie is low. Extremes are ranked by
    # raw amplitude.
    "label": {"method": "moving-median", "width": 150, "extremes": 200},
    # "Slow trends" are a straight line through this window. Bad channels are dropped, and
    # interpolated by spherical splines in the patterns only.
    "clean": {"window": (-1.5, -0.005)},
    "features": {
        "kind": "analytic",
        # 125 samples, as in the code; the text says 124. Earlier windows end 5 ms early too.
        "window": (-0.505, -0.005),
        "lead_in": 0.995,
        "band": [(8, 30)],
        # Of the good channels; the text mentions it only under the patterns.
        "reference": "average",
        "resample": 250,
        # The text gives no direction or padding. As in the code, 1 s is mirrored onto each end of
        # the 1.5 s epoch, and a Butterworth band-pass of total order 6 runs once at 1 kHz.
        "filter": "forward",
    },
    "decode": {
        # Solving within the data's rank gives the filters of the code's QZ solution, without its
        # null space. As in the code, trials are demeaned for the filters but not for the features,
        # which are not logged, and ties go to the fewest filters and then to the smallest γ. Phase
        # is that of the window's last sample, as a sine and a cosine.
        "method": "acsp",
        "cv": "shuffled",
        "folds": 5,
        "cv_repeats": 5,
        "inner_folds": 5,
        "metric": "accuracy",
        "normalize": True,
        "log": False,
        # High, then low; interpolated if the cap lacks them. Phase is the reference's angle less
        # each channel's, so a positive value is a lag. The group's are unmasked circular means.
        "phase_reference": ["FCC3h,Cz"],
    },
    "permtest": {"n": 1000, "null": "shuffle"},
    "group": {"significance": "pooled", "n": 1000, "null": "shuffle"},
}

_GORDON: Preset = {
    "spectrum": {
        "spatial": ("hjorth:AFF1h",),  # "AFFh1" in the paper's results
        "band": (5.0, 8.0),
        # SNR is the spectrum less its aperiodic part in dB, and the "total SNR" is the band's power
        # over its aperiodic power. A factor is left out at the frequencies that it would carry
        # above 80 % of the Nyquist limit. Two filters' phases are correlated by Pearson's r, on
        # wrapped angles.
        "method": "irasa",
        "segment": 5.0,
        "taper": "slepian",
    },
    "spatial-filter": {
        # The dipoles' filters are turned to agree in sign and then summed, and people's filters are
        # turned alike before they are averaged; the paper is silent on both. A sensitivity profile
        # is the z-score of the gain's magnitude.
        "method": "lcmv",
        "spatial": "hjorth:AFF1h",
        "region": "-4,52,36",
        "radius": 5.0,  # "1 cm diameter"
        "band": (5.0, 8.0),
        # The covariance has no stated band, reference or loading. It is of 1-45 Hz, against the
        # average, and is inverted within the data's rank.
        "regularization": 0.0,
        "exclude": ("rim",),
    },
    "phase-sim": {
        "spatial": "hjorth:AFF1h",
        "band": (5.0, 8.0),
        # It is scored against a filter of "order 1,000" at no stated rate. That is read as 1 s, at
        # the 1 kHz that the 5 ms step implies; the other long filter is 1 s too (250 at 250 Hz).
        "method": ("ar",),
        # The decimation filter is not given: it is a causal triangle, whose delay is forecast.
        "resample": 250.0,
        # As in the authors' phastimate, 35 samples are dropped from both ends (the text names only
        # the recent one). The Hilbert transform's 64 samples are inferred from the 128 ms forecast.
        "ar_lengths": (1.024, 0.320, 0.140, 0.060, 0.256),
        # Of the estimate's modulus, which phastimate averages over the Hilbert window.
        "min_amplitude": "50%",
        # Over the last 500 ms that are clear of the filter's 140 ms edge.
        "max_instability": "50%",
        # A muscle artefact shuts this gate for as long as it is in the estimator's window.
        "max_range": "95%",
        "max_blink": "250",
        "min_interval": 1.0,
    },
    # The methods give 2.5 s for the experiment, and 1 s (above) for the algorithm.
    "trigger": {"target": ("peak", "trough", "random"), "repeats": 160, "min_interval": 2.5},
    "group": {"test": "auto", "correlation": "pearson"},
}

_SCHAWORONKOW: Preset = {
    "mep": {
        **_NO_DEFAULT_STEPS,
        "window": (0.020, 0.060),
        # It ends before the artefact. The high-pass runs forward only, so no MEP leaks into it.
        "baseline": (-0.500, -0.005),
        "highpass": 10.0,
        "mains": 0.0,
        "decay": False,
        "max_pre_ptp": 50.0,
        "zero_absent": True,
    },
    "spectrum": {
        "spatial": ("C3:FC1,FC5,CP1,CP5",),
        "band": (8.0, 13.0),
        # The spectrum is not described. As in phastimate, segments are averaged, and the power law
        # is fitted on log-log axes. A "clearly identifiable peak" is the highest local maximum of
        # the SNR in the band.
        "method": "fit",
        "segment": 2.0,
        "taper": "hann",
        "min_snr": 5.0,
    },
    "spatial-filter": {
        "method": "montage",
        "spatial": "C3:FC1,FC5,CP1,CP5",
        "band": (8.0, 13.0),
    },
    "phase-sim": {
        "spatial": "hjorth:C3",
        "band": (8.0, 12.0),
        # Both bands are the text's. This one's filter is not given: a 1 s FIR, run both ways.
        "truth_band": (8.0, 13.0),
        "method": ("ar",),
        "resample": 1000.0,
        # From 5 kHz it delays by 0.4 ms, which the estimate allows for. At other rates the lengths
        # stay the same in seconds, and nothing is upsampled.
        "decimation": "mean",
        # As in phastimate, 64 ms are dropped from both ends. The Hilbert transform's 128 samples
        # are inferred from the 128 ms forecast.
        "ar_lengths": (0.5, 0.128, 0.064, 0.030, 0.128),
        # The paper does not say how this was adjusted. It is the percentile of the calibration half
        # whose simulated pulses come nearest to the median interval.
        "min_power": "auto",
        "median_interval": 2.0,
        "min_interval": 1.5,
    },
    "trigger": {
        "target": ("peak", "trough"),
        "repeats": 60,
        "min_interval": 1.5,
        "median_interval": 2.0,
    },
    # Both classes are drawn from the pooled trials, at their own sizes. P is two-sided, and counts
    # a ratio and its inverse alike. The coefficient of variation is of both classes pooled.
    "contrast": {"bootstrap": "pooled", "n": 100_000, "power": True},
    # Spearman's p is by permutation, which gives the paper's 0.0081 for r = -0.67 in 15 people.
    "group": {"tail": "both", "log": False, "correlation": "spearman"},
}

PRESETS = {
    "hussain": _HUSSAIN,
    "ermolova": _ERMOLOVA,
    "gordon": _GORDON,
    "schaworonkow": _SCHAWORONKOW,
}
