"""``tmscli trigger``."""

LISTED = "Live", 2, "Fire pulses into a phase or a decoded state"
