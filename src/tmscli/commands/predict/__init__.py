"""``tmscli predict``."""
