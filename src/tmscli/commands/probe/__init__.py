"""``tmscli probe``."""

LISTED = "Live", 0, "Check a stream, a stimulator and this computer; never fires"
