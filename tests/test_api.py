"""The supported Python API."""

import re
from pathlib import Path

import numpy as np
import pytest

import tmscli


def test_every_public_name_exists_and_is_documented():
    page = (Path(__file__).parents[1] / "docs/python.md").read_text()
    for name in tmscli.__all__:
        assert getattr(tmscli, name).__name__ == name
        assert re.search(rf"`{name}\b", page), name
    assert not hasattr(tmscli, "no_such_name")


def test_a_bare_array_opens_with_the_commands_options(tmp_path):
    signal_mv = np.random.default_rng(0).normal(0, 0.02, 1000)
    np.savez(tmp_path / "emg.npz", fdi=signal_mv, other=np.ones(500))
    with tmscli.open_recording(tmp_path / "emg.npz", variable="fdi", sfreq=500, unit="mV") as emg:
        assert emg.duration_s == 2
        np.testing.assert_allclose(emg.read([0], 10, 20)[0], 1000 * signal_mv[10:20])
    for wrong in ({"unit": "volts?"}, {"signals_in": "row"}):
        with pytest.raises(tmscli.TmscliError, match=f"{next(iter(wrong))} must be"):
            tmscli.open_recording(tmp_path / "emg.npz", **wrong)
