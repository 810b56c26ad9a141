"""Recordings and models of one simulated person, made once."""

from types import SimpleNamespace

import pytest
from live.rig import CHANNELS


@pytest.fixture(scope="session")
def person(run, tmp_path_factory):
    """Rest, a run with pulses, a phase model, and a state model with a strong link to find."""
    folder = tmp_path_factory.mktemp("person")
    files = SimpleNamespace(
        **{name: folder / f"{name}.vhdr" for name in ("rest", "pulses")},
        **{name: folder / f"{name}.npz" for name in ("mu", "state")},
    )
    cap = ("--channels", ",".join(CHANNELS))
    run("simulate", *cap, "--pulses", 0, "--duration", 90, "-o", files.rest)
    run(
        "simulate", *cap, "--pulses", 500, "--interval", 2, "--state-effect", 15, "-o", files.pulses
    )
    run("phase-sim", files.rest, "--spatial", "C3:FC1,FC5,CP1,CP5", "--save-model", files.mu)
    files.labels = run("label", stdin=run("mep", files.pulses, "--emg", "FDI"))
    run("decode", "--save-model", files.state, stdin=run("features", stdin=files.labels))
    return files
