"""``tmscli mep``."""
