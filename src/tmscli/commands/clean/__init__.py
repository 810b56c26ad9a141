"""``tmscli clean``."""
