"""``tmscli spectrum``."""
