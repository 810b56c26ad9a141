"""``tmscli show``."""
