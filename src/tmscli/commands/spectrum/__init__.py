"""``tmscli spectrum``."""

LISTED = "Phase", 1, "Measure a rhythm's peak and signal-to-noise ratio"
