"""``tmscli decode``."""
