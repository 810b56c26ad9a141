"""The papers' EMG processing, labels and MEP statistics."""

from math import inf
from typing import Any

_NO_DEFAULT_RULES = {"max_pre_rms": inf, "max_pre_ratio": inf}

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "hussain": {
        "mep": _NO_DEFAULT_RULES
        | {
            "window": (0.020, 0.040),
            "baseline": (-0.020, -0.001),
            "detrend": (-0.025, 0.100),
            "mains": 0.0,
            "decay": False,
            "max_pre_iqr": 3.0,
            "min_correlation": 0.4,
        },
        "label": {"method": "median"},
    },
    "ermolova": {
        "mep": _NO_DEFAULT_RULES
        | {
            "window": (0.018, 0.055),
            "baseline": (-0.300, -0.005),
            "detrend": (-0.500, -0.005),
            "mains": 0.0,
            "decay": True,
            "max_pre_ptp": 40.0,
        },
        "label": {"method": "moving-median", "width": 150, "extremes": 200},
    },
    "schaworonkow": {
        "mep": _NO_DEFAULT_RULES
        | {
            "window": (0.020, 0.060),
            "baseline": (-0.500, -0.005),
            "highpass": 10.0,
            "mains": 0.0,
            "decay": False,
            "max_pre_ptp": 50.0,
            "zero_absent": True,
        },
        "contrast": {"n_draws": 100_000, "power": True},
    },
}
