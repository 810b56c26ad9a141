"""Small Unix-style commands for brain-state-dependent TMS."""

__version__ = "0.1.0"
