"""Other commands, given a stack of people or a table that pandas saved."""

import numpy as np
import pandas as pd
import pytest

import tmscli
from tmscli import Table, TmscliError, TmscliWarning

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")


@pytest.fixture(scope="module")
def stacked():
    rng, levels = np.random.default_rng(0), np.tile(np.arange(30, 90, 10), 10)
    people = []
    for person, middle in (("ann", 50), ("bob", 60)):
        sizes = 2000 / (1 + np.exp((middle - levels) / 4)) * rng.lognormal(0, 0.1, 60)
        columns = {"person": [person] * 60, "trial": np.arange(1, 61), "intensity_pct": levels}
        columns |= {"mep_uv": sizes, "x": rng.normal(size=60)}
        people.append(Table(columns | {"condition": np.repeat(["pre", "post"], 30)}))
    return tmscli.stack(people)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("lost") / "sub-01.vhdr"
    tmscli.simulate(output=path, pulses=50, channels="C3,C4,Cz")
    return path


def through_pandas(table, path):
    tmscli.write_table(table, path)
    pd.read_parquet(path).query("3 < trial < 48").to_parquet(path)
    return path


def test_a_stack_is_not_silently_one_person(stacked, recording):
    with pytest.warns(TmscliWarning, match="2 people.*--within person"):
        tmscli.label(stacked)
    labelled = tmscli.label(stacked, within="person")
    assert "warnings" not in labelled.meta["history"][-1]
    with pytest.warns(TmscliWarning, match="2 people.*select --where 'person == NAME'"):
        tmscli.decode(labelled, features="x")
    with pytest.warns(TmscliWarning, match="--on person --on trial"):
        tmscli.join([stacked, Table({"trial": np.arange(1, 61), "y": np.ones(60)})])
    with pytest.raises(TmscliError, match="stack them afterwards"):
        tmscli.features(stacked, eeg=recording)


def test_curves_thresholds_and_contrasts_go_by_person(stacked):
    curves = tmscli.iocurve(stacked, by="person", n=0)
    assert curves[curves.matching("*50*")[0]] == pytest.approx([50, 60], abs=1.5)
    assert np.diff(tmscli.threshold(stacked, by="person")["threshold"]) == pytest.approx(10, abs=5)
    found = tmscli.contrast(stacked, by=["person", "condition"], n=100)
    assert (len(found), list(found.results)) == (12, ["stack", "contrast"])


def test_the_advice_for_lost_metadata_works(recording, tmp_path):
    labelled = tmscli.label(tmscli.mep(recording, emg="FDI"))
    spectral = tmscli.features(labelled, kind="spectral")
    lost = through_pandas(spectral, tmp_path / "lost.parquet")
    for command, advice in (
        (tmscli.features, "pandas.*--eeg"),
        (tmscli.permtest, "through tmscli decode.*pandas.*tmscli select"),
        (tmscli.decode, "features --kind spectral --eeg"),
    ):
        with pytest.raises(TmscliError, match=advice):
            command(lost)
    again = tmscli.features(lost, kind="spectral", eeg=recording)
    selected = tmscli.select(spectral, where=["trial > 3", "trial < 48"])
    np.testing.assert_array_equal(again["spectral"], selected["spectral"])
    frame = spectral.to_pandas().query("3 < trial < 48")
    tmscli.write_table(Table.from_pandas(frame), lost)
    np.testing.assert_array_equal(
        tmscli.features(lost, kind="spectral")["spectral"], again["spectral"]
    )
    assert tmscli.decode(again)["score"].tobytes() == tmscli.decode(selected)["score"].tobytes()


def test_a_model_without_a_recipe_says_so_and_serves_tables(recording, tmp_path):
    labelled = tmscli.label(tmscli.mep(recording, emg="FDI"))
    trials, model = tmscli.features(labelled), tmp_path / "state.npz"
    lost = through_pandas(trials, tmp_path / "lost.parquet")
    with pytest.warns(TmscliWarning, match="not on recordings, nor trigger"):
        tmscli.decode(lost, save_model=model)
    assert np.isfinite(tmscli.predict(trials, model=model)["score"][trials.kept()]).all()
    with pytest.raises(TmscliError, match="a table with those columns"):
        tmscli.predict(through_pandas(labelled, tmp_path / "bare.parquet"), model=model)
    tmscli.decode(tmscli.features(lost, eeg=recording), save_model=model)
    assert np.isfinite(tmscli.predict(recording, model=model)["score"]).any()
