"""``tmscli plot``."""
