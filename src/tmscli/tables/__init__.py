"""The table that travels through a pipe, its file formats, and model files."""
