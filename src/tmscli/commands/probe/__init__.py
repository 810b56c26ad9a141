"""``tmscli probe``."""
