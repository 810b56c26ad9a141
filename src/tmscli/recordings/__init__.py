"""Readers for recordings, behind one interface with windowed reads."""
