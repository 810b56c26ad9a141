"""``tmscli features``."""
