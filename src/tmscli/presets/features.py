"""The papers' parameters for ``features`` and ``clean``."""

from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "hussain": {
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
    },
    "ermolova": {
        "clean": {"window": (-1.5, -0.005)},
        "features": {
            "kind": "analytic",
            "window": (-0.505, -0.005),
            "lead_in": 0.995,
            "bands": [(8, 30)],
            "reference": "average",
            "resample": 250,
            "filter": "forward",
        },
    },
}
