"""``tmscli group``."""
