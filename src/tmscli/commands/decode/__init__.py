"""``tmscli decode``."""

LISTED = "Decoding", 1, "Cross-validate a personal decoder, and save it"
