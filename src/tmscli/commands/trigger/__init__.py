"""``tmscli trigger``."""
