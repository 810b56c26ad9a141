"""``tmscli label``."""

LISTED = "Trials", 4, "Split trials into high and low"
