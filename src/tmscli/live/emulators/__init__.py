"""Stand-ins for amplifiers and stimulators, on loopback and pseudo-terminals."""
