"""``tmscli emulate``."""

LISTED = "Live", 3, "Stand in for an amplifier or a stimulator"
