"""``tmscli join``."""
