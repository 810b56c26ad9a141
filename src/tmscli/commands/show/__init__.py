"""``tmscli show``."""

LISTED = "Look and try", 1, "Describe a table, a model or a recording"
