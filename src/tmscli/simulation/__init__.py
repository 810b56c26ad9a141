"""Simulated people, whose true state and phase are known."""
