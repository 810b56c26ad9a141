"""Drivers of stimulators. Only the interlock may make one fire."""
