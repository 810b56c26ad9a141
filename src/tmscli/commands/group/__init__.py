"""``tmscli group``."""

LISTED = "Statistics", 4, "Summarise and test many people's results"
