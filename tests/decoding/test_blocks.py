"""Blocks restart at runs and pauses, and one length serves ranking and shuffles."""

import numpy as np
import pytest

from tmscli.commands.shared.circumstances import read_stretches
from tmscli.commands.shared.decoder_inputs import labelled_trials
from tmscli.decoding.blocks import Timeline, less_block_means
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.permutation import shuffled_order
from tmscli.tables.formats import write_table
from tmscli.tables.table import Table

RUNS = np.repeat([1, 2, 3, 4], 50)


def test_blocks_restart_and_are_short_while_things_settle():
    assert np.bincount(Timeline.unbroken(45).blocks).tolist() == [20, 20, 5]
    stretches = np.repeat([3, 7], [47, 12])
    blocks = Timeline(stretches).blocks
    assert np.bincount(blocks).tolist() == [2, 2, 3, 3, 4, 6, 8, 12, 7, 2, 2, 3, 3, 2]
    order = shuffled_order(stretches, 20, np.random.default_rng(0))
    assert sorted(order) == list(range(59))
    assert (blocks[order] == blocks).all()
    values = np.random.default_rng(0).normal(size=(59, 2))
    means = [values[blocks == block].mean(axis=0) for block in blocks]
    np.testing.assert_allclose(less_block_means(values, blocks), values - means, atol=1e-12)


@pytest.mark.parametrize(
    ("columns", "sizes"),
    [
        ({"run": RUNS}, [50] * 4),
        ({"Block": np.array(list("abab"))[RUNS - 1]}, [50] * 4),
        ({"onset_s": 4.0 * np.arange(200) + 60 * (RUNS > 1)}, [50, 150]),
        ({"onset_s": 2.0 * np.arange(200) + 10 * RUNS}, [200]),  # a wait for a brain state
        ({"onset_s": 20.0 * np.arange(200)}, [200]),
        ({"onset_s": 4.0 * np.arange(200), "keep": RUNS != 2}, [200]),
        ({"run": np.arange(200)}, [200]),  # a file for each pulse
    ],
)
def test_a_stretch_ends_with_its_run_or_at_a_long_pause(columns, sizes):
    table = Table({"trial": np.arange(200), **columns})
    mixed = np.random.default_rng(0).permutation(200)
    stretches = read_stretches(table)
    assert np.unique(stretches, return_counts=True)[1].tolist() == sizes
    assert (read_stretches(table.take(mixed)) == stretches[mixed]).all()


def test_the_levels_of_runs_stay_in_the_null(run, make_trials):
    """Short runs of one class each: any shuffle across a run's end would lower the score."""
    runs = np.arange(200) // 10
    path = make_trials(run=runs, label=runs % 2, power_c0_alpha=1.0 + runs % 2)
    result = run("permtest", "-n", 3, stdin=run("decode", path)).table.results["permtest"]
    assert result["null"] == [result["observed"]] * 3 == [1.0] * 3


def test_one_length_serves_ranking_and_shuffles(run, make_trials):
    rng = np.random.default_rng(0)
    level, noise = np.repeat(rng.normal(size=40), 5), rng.normal(size=200)
    columns = {"label": 1 * (level + noise > 0), "power_c0_alpha": 10 ** (level + noise[::-1] / 20)}
    path = make_trials(power_c1_alpha=10 ** (noise + 2 * rng.normal(size=200)), **columns)
    usual, short = (run("decode", path, "--block-trials", length) for length in (20, 5))
    assert usual.table.results["decode"]["features"][0] == "power_c0_alpha"
    assert short.table.results["decode"]["features"][0] == "power_c1_alpha"
    assert run("permtest", "-n", 1, stdin=short).table.results["permtest"]["block_trials"] == 5
    other = run("permtest", "-n", 1, "--block-trials", 10, stdin=short)
    assert other.table.results["permtest"]["block_trials"] == 10
    assert "give --block-trials to decode" in other.stderr


def test_a_table_of_the_first_release_is_ranked_as_it_was(run, make_trials, tmp_path):
    """That release knew no runs, so its result is today's on the same trials without them."""
    table = run("decode", make_trials(link=0.2)).table
    result, table["run"] = table.results["decode"], RUNS
    del result["confounds"], result["procedure"]["block_trials"], result["procedure"]["adjust"]
    trials = labelled_trials(table, result["procedure"])
    result["fingerprint"] = trials.fingerprint()
    procedure = make_procedure(result["procedure"], trials.features, trials.stretches)
    assert procedure.statistic(trials.outcomes, np.random.default_rng(0)) == result["auc"]
    write_table(table, path := tmp_path / "sub-01.parquet")
    null = run("permtest", path, "-n", 2).table.results["permtest"]["null"]
    group = run("group", path, "--generalize", "trials", "--first", 200, "-n", 2, "--jobs", 1).table
    assert group["auc_null_mean"][0] == pytest.approx(np.mean(null))
