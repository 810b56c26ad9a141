"""``tmscli permtest``."""
