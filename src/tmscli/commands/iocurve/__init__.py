"""``tmscli iocurve``."""

LISTED = "Statistics", 1, "Fit recruitment curves"
