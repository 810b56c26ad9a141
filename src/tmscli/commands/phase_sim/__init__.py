"""``tmscli phase-sim``."""

LISTED = "Phase", 3, "Calibrate and score real-time phase estimators"
