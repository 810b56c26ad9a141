"""The trigger loop, its safety interlock, and the devices at both ends."""
