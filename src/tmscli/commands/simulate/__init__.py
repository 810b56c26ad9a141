"""``tmscli simulate``."""

LISTED = "Look and try", 3, "Write a recording of a simulated person"
