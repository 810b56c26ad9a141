"""``tmscli hunt``."""
