"""``tmscli label``."""
