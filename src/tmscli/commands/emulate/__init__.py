"""``tmscli emulate``."""
