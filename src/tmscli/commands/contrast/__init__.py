"""``tmscli contrast``."""

LISTED = "Statistics", 3, "Compare MEPs between conditions or across phase"
