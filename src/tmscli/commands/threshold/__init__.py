"""``tmscli threshold``."""
