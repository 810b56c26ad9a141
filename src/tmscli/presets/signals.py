"""The papers' parameters for spectra and spatial filters."""

from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "gordon": {
        "spatial-filter": {
            "method": "lcmv",
            "spatial": "hjorth:AFF1h",
            "region": "-4,52,36",
            "radius_mm": 5.0,
            "band": (5.0, 8.0),
            "regularization": 0.0,
            "exclude": ("rim",),
        },
        "spectrum": {
            "spatial": ("hjorth:AFF1h",),
            "band": (5.0, 8.0),
            "method": "irasa",
            "segment_s": 5.0,
            "taper": "slepian",
        },
    },
    "schaworonkow": {
        "spatial-filter": {
            "method": "montage",
            "spatial": "C3:FC1,FC5,CP1,CP5",
            "band": (8.0, 13.0),
        },
        "spectrum": {
            "spatial": ("C3:FC1,FC5,CP1,CP5",),
            "band": (8.0, 13.0),
            "method": "fit",
            "segment_s": 2.0,
            "taper": "hann",
            "min_snr_db": 5.0,
        },
    },
}
