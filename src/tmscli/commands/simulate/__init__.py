"""``tmscli simulate``."""
