"""``tmscli iocurve``."""
