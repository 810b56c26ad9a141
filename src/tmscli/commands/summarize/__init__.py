"""``tmscli summarize``."""

LISTED = "Statistics", 0, "Give means, medians and ratios for each person and condition"
