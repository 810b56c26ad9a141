"""``tmscli review``."""

LISTED = "Trials", 1, "Write a page for checking the sweeps by eye"
