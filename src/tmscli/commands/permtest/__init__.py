"""``tmscli permtest``."""

LISTED = "Decoding", 2, "Test a decoder against chance"
