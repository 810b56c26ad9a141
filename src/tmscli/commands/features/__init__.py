"""``tmscli features``."""

LISTED = "Trials", 3, "Describe the EEG before each pulse"
