"""``tmscli predict``."""

LISTED = "Decoding", 3, "Apply a saved decoder to other trials"
