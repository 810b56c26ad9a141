"""``tmscli clean``."""

LISTED = "Trials", 2, "Find bad EEG channels, bad trials and eye components"
