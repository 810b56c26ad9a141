"""Cross-validated decoders of brain state, and their permutation tests."""
