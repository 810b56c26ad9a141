"""``tmscli contrast``."""
