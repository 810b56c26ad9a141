from decoding.fixtures import decoded, make_trials, permtest  # noqa: F401
