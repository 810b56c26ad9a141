"""``tmscli plot``."""

LISTED = "Look and try", 2, "Draw a result, or write an HTML report"
