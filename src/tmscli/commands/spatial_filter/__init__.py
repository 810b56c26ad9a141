"""``tmscli spatial-filter``."""

LISTED = "Phase", 2, "Make channel weights that isolate a source"
