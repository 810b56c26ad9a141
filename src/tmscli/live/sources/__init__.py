"""Streams of EEG: one module for each protocol, behind one interface."""
