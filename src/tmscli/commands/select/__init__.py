"""``tmscli select``."""

LISTED = "Trials", 7, "Take some of a table's rows and columns"
