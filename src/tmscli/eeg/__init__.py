"""EEG features, cleaning, spectra and spatial filters."""
