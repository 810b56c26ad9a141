"""The first release's promises hold, and each function does what its command does."""

import contextlib
import json
import re
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import released

import tmscli
from tmscli.commands.shared import account

pytestmark = pytest.mark.xdist_group("released")
FUNCTION_RUNS = [run for run in released.RUNS if run[0] and run[1] not in ("trigger", "emulate")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("released")):
        released.make_tables()
        return Path.cwd()


@pytest.fixture
def here(folder, monkeypatch):
    monkeypatch.chdir(folder)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tmscli.TmscliWarning)
        yield


def assert_same_rows(found, expected):
    assert list(found) == list(expected)
    for name in expected:
        np.testing.assert_equal(found[name].tolist(), expected[name].tolist(), name)


def test_every_released_option_column_and_result_key_is_still_there(folder):
    stored = json.loads((Path(__file__).parents[1] / "stored/release-1.json").read_text())
    assert not sorted(set(stored) - set(released.promises(folder)))


@pytest.mark.parametrize(
    ("name", "command", "inputs", "options"), FUNCTION_RUNS, ids=[run[0] for run in FUNCTION_RUNS]
)
def test_the_functions_table_is_the_commands(here, name, command, inputs, options):
    expected = tmscli.read_table(f"{name}.parquet")
    found = getattr(tmscli, command.replace("-", "_"))(*inputs, **options)
    assert_same_rows(found, expected)
    expected.meta["history"][-1]["arguments"]["truth" if command == "simulate" else "output"] = None
    assert found.meta == expected.meta


@pytest.mark.parametrize("name", [run[0] for run in released.RUNS if run[0]])
def test_every_table_has_sentences_and_methods_in_plain_words(here, name):
    meta = tmscli.read_table(f"{name}.parquet").meta
    findings, (methods, _) = account.findings(name, meta), account.methods([(name, meta)])
    assert len(findings) == len(meta["results"])
    assert account.SIMULATED in methods
    assert not re.search(r"--|_|None|\bnan\b|n/a|  ", " ".join([methods, *map(" ".join, findings)]))


def test_tables_chain_in_memory_as_in_a_pipe_and_are_left_alone(here, run):
    trials = tmscli.mep("a.vhdr", emg="FDI")
    before = trials.take(np.arange(len(trials)))
    found = tmscli.features(tmscli.label(trials), band=(8, 12))
    piped = run("label", stdin=run("mep", "a.vhdr", "--emg", "FDI"))
    expected = run("features", "--band", "alpha", stdin=piped).table
    assert_same_rows(found, expected)
    assert found.meta == expected.meta
    assert_same_rows(trials, before)
    assert trials.meta == before.meta


def test_several_tables_and_options_take_tables_in_memory(here):
    dosed, truth = tmscli.read_table("dosed.parquet"), tmscli.read_table("dose.parquet")
    assert_same_rows(tmscli.join(dosed, truth.to_pandas()), tmscli.read_table("joined.parquet"))
    assert tmscli.group([dosed, tmscli.read_table("mep.parquet")])["person"].tolist() == ["a", "b"]
    weights = tmscli.spatial_filter("rest.vhdr")
    from_table = tmscli.spectrum("rest.vhdr", spatial=weights)["snr_db"]
    np.testing.assert_allclose(from_table, tmscli.spectrum("rest.vhdr")["snr_db"])


def test_mne_objects_stand_for_recordings(here):
    def raw():
        return mne.io.read_raw("a.vhdr", preload=True, verbose="error").apply_function(
            lambda x: 2 * x
        )

    options = {"channels": "C3", "band": "alpha", "mains": 60}
    expected = tmscli.features(tmscli.mep("a.vhdr", emg="FDI"), **options)
    found = tmscli.features(tmscli.label(tmscli.mep(raw(), emg="FDI")), **options)
    np.testing.assert_allclose(found["power_C3_alpha"], 4 * expected["power_C3_alpha"], rtol=1e-5)
    events = mne.events_from_annotations(raw(), verbose="error")[0]
    epochs = mne.Epochs(raw(), events, tmin=-0.6, tmax=0.2, baseline=None, verbose="error")
    np.testing.assert_allclose(tmscli.mep(epochs, emg="FDI")["mep_uv"], found["mep_uv"], rtol=1e-5)


def test_show_and_plot_are_functions_too(here, run, capsys, tmp_path):
    table = tmscli.read_table("tested.parquet")
    tmscli.show(table, json=True)
    assert capsys.readouterr().out == run("show", "--json", "tested.parquet").text
    tmscli.show(table)
    assert "95th percentile" in capsys.readouterr().out
    tmscli.plot(table, output=tmp_path / "function.svg")
    run("plot", "tested.parquet", "-o", tmp_path / "command.svg")
    assert (tmp_path / "function.svg").read_bytes() == (tmp_path / "command.svg").read_bytes()


@pytest.mark.parametrize("name", ["analytic", "decoded", "people"])
def test_pandas_gives_back_the_table_and_its_metadata(here, name):
    table = tmscli.read_table(f"{name}.parquet")
    frame = table.to_pandas()
    assert isinstance(frame, pd.DataFrame)
    back = tmscli.Table.from_pandas(frame)
    assert_same_rows(back, table)
    assert back.meta == table.meta


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 5}, "--width is for --method moving-median"),
        ({"extremes": 2.5}, "not a valid integer"),
        ({"method": "mean"}, "'mean' is not one of"),
        ({"by": ["a", "b"]}, "takes 1 value"),
    ],
)
def test_a_function_refuses_what_the_command_would(options, message):
    with pytest.raises(tmscli.TmscliError, match=message):
        tmscli.label(tmscli.Table({"mep_uv": [1.0, 2.0]}), **options)
    with pytest.raises(TypeError, match="no option 'widht'"):
        tmscli.label(tmscli.Table({"mep_uv": [1.0, 2.0]}), widht=5)
