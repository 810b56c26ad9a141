"""``tmscli stack``."""

LISTED = "Trials", 6, "Put many people's tables under one another"
