"""``tmscli hunt``."""

LISTED = "Live", 1, "Find the motor threshold, hands-free or by hand"
