"""The phase papers' real-time algorithms."""

PRESETS = {
    "gordon": {
        "phase-sim": {
            "spatial": "hjorth:AFF1h",
            "band": (5.0, 8.0),
            "methods": ("ar",),
            "resample": 250.0,
            "ar_lengths": (1.024, 0.320, 0.140, 0.060, 0.256),
            "min_amplitude": "50%",
            "max_instability": "50%",
            "max_range": "95%",
            "max_blink": "250",
            "min_interval": 1.0,
        }
    },
    "schaworonkow": {
        "phase-sim": {
            "spatial": "hjorth:C3",
            "band": (8.0, 12.0),
            "truth_band": (8.0, 13.0),
            "methods": ("ar",),
            "resample": 1000.0,
            "decimation": "mean",
            "ar_lengths": (0.5, 0.128, 0.064, 0.030, 0.128),
            "min_power": "auto",
            "median_interval": 2.0,
            "min_interval": 1.5,
        }
    },
}
