"""``tmscli threshold``."""

LISTED = "Statistics", 2, "Estimate the resting motor threshold"
