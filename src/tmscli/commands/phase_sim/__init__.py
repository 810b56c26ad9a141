"""``tmscli phase-sim``."""
