"""Each paper's parameters: paper -> command -> the option's keyword -> value.

docs/papers.md says how each was read. Intensities belong to a person, so no preset holds one.
"""

from math import inf
from typing import Any

Preset = dict[str, dict[str, Any]]

_NO_DEFAULT_STEPS = {"max_pre_rms": inf, "max_pre_ratio": inf, "bridge": False, "rebound": False}

_HUSSAIN: Preset = {
    "mep": {
        **_NO_DEFAULT_STEPS,
        "window": (0.020, 0.040),
        "baseline": (-0.020, -0.001),
        "detrend": (-0.025, 0.100),
        "mains": 0.0,
        "decay": False,
        "max_pre_iqr": 3.0,
        "min_correlation": 0.4,
    },
    "label": {"method": "median"},
    "features": {
        "kind": "power",
        "window": (-0.505, -0.005),
        # TP9 and TP10 are not listed, but they still count in the average reference.
        "channels": [
            "FP1,FP2,F3,F4,C3,C4,P3,P4,O1,O2,F7,F8,T7,T8,P7,P8",
            "Fz,Cz,Pz,Iz,FC1,FC2,CP1,CP2,FC5,FC6,CP5,CP6",
        ],
        "reference": "average",
        "resample": 500,
        "psd": "welch",
        "mains": 60,
    },
    "decode": {
        "method": "lda",
        "cv": "shuffled",
        "folds": 5,
        "nested": False,
        "log": False,
        "standardize": False,
        "ranking": "chi2",
        "grid": "full",
    },
    "permtest": {"n": 500, "null": "shuffle"},
    "group": {
        "chance": "pooled",
        "tail": "greater",
        "exact": False,
        "n": 500,
        "null": "shuffle",
        "first": list(range(50, 451, 50)),
    },
}

_ERMOLOVA: Preset = {
    "mep": {
        **_NO_DEFAULT_STEPS,
        "window": (0.018, 0.055),
        "baseline": (-0.300, -0.005),
        "detrend": (-0.500, -0.005),
        "mains": 0.0,
        "decay": True,
        "max_pre_ptp": 40.0,
    },
    "label": {"method": "moving-median", "width": 150, "extremes": 200},
    "clean": {"window": (-1.5, -0.005)},
    "features": {
        "kind": "analytic",
        "window": (-0.505, -0.005),
        "lead_in": 0.995,
        "band": [(8, 30)],
        "reference": "average",
        "resample": 250,
        "filter": "forward",
    },
    "decode": {
        "method": "acsp",
        "cv": "shuffled",
        "folds": 5,
        "cv_repeats": 5,
        "inner_folds": 5,
        "metric": "accuracy",
        "normalize": True,
        "log": False,
        "phase_reference": ["FCC3h,Cz"],
    },
    "permtest": {"n": 1000, "null": "shuffle"},
    "group": {"significance": "pooled", "n": 1000, "null": "shuffle"},
}

_GORDON: Preset = {
    "spectrum": {
        "spatial": ("hjorth:AFF1h",),
        "band": (5.0, 8.0),
        "method": "irasa",
        "segment": 5.0,
        "taper": "slepian",
    },
    "spatial-filter": {
        "method": "lcmv",
        "spatial": "hjorth:AFF1h",
        "region": "-4,52,36",
        "radius": 5.0,
        "band": (5.0, 8.0),
        "regularization": 0.0,
        "exclude": ("rim",),
    },
    "phase-sim": {
        "spatial": "hjorth:AFF1h",
        "band": (5.0, 8.0),
        "method": ("ar",),
        "resample": 250.0,
        "ar_lengths": (1.024, 0.320, 0.140, 0.060, 0.256),
        "min_amplitude": "50%",
        "max_instability": "50%",
        "max_range": "95%",
        "max_blink": "250",
        "min_interval": 1.0,
    },
    "trigger": {"target": ("peak", "trough", "random"), "repeats": 160, "min_interval": 2.5},
    "group": {"test": "auto", "correlation": "pearson"},
}

_SCHAWORONKOW: Preset = {
    "mep": {
        **_NO_DEFAULT_STEPS,
        "window": (0.020, 0.060),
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
        "truth_band": (8.0, 13.0),
        "method": ("ar",),
        "resample": 1000.0,
        "decimation": "mean",
        "ar_lengths": (0.5, 0.128, 0.064, 0.030, 0.128),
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
    "contrast": {"bootstrap": "pooled", "n": 100_000, "power": True},
    "group": {"tail": "both", "log": False, "correlation": "spearman"},
}

PRESETS = {
    "hussain": _HUSSAIN,
    "ermolova": _ERMOLOVA,
    "gordon": _GORDON,
    "schaworonkow": _SCHAWORONKOW,
}
