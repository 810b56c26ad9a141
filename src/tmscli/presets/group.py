"""The papers' statistics across people."""

from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "hussain": {
        "group": {
            "chance": "pooled",
            "tail": "greater",
            "exact": False,
            "n_permutations": 500,
            "null": "shuffle",
            "first": list(range(50, 451, 50)),
        },
    },
    "ermolova": {
        "group": {"significance": "pooled", "n_permutations": 1000, "null": "shuffle"},
    },
    "gordon": {"group": {"test": "auto", "correlation": "pearson"}},
    "schaworonkow": {"group": {"tail": "both", "log": False, "correlation": "spearman"}},
}
