"""The papers' decoders and permutation tests."""

from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "hussain": {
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
        "permtest": {"n_permutations": 500, "null": "shuffle"},
    },
    "ermolova": {
        "decode": {
            "method": "acsp",
            "cv": "shuffled",
            "folds": 5,
            "repeats": 5,
            "inner_folds": 5,
            "metric": "accuracy",
            "normalize": True,
            "log": False,
            "phase_reference": ["FCC3h,Cz"],
        },
        "permtest": {"n_permutations": 1000, "null": "shuffle"},
    },
}
