"""The figures, one module for each result. ``plots.catalogue`` finds them by itself."""
