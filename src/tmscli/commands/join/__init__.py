"""``tmscli join``."""

LISTED = "Trials", 5, "Add the columns of other tables"
