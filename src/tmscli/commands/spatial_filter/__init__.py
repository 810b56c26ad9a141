"""``tmscli spatial-filter``."""
