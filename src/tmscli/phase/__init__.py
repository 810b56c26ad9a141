"""Causal phase estimators, the reference phase, and gates."""
