"""``tmscli mep``."""

LISTED = "Trials", 1, "Measure the MEP after each pulse"
