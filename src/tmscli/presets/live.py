"""The papers' stimulation designs. Intensities belong to a person, so no preset holds one."""

from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "gordon": {
        "trigger": {"targets": ("peak", "trough", "random"), "repeats": 160, "min_interval": 2.5}
    },
    "schaworonkow": {
        "trigger": {
            "targets": ("peak", "trough"),
            "repeats": 60,
            "min_interval": 1.5,
            "median_interval": 2.0,
        }
    },
}
