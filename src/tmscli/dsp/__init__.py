"""Filters, resampling and spectra on plain arrays, one copy of each."""
