import json
import subprocess

import numpy as np
import pytest
from decoding.fixtures import wait_for

from tmscli.decoding.permutation import hopeless_after, shuffled_order
from tmscli.stats.resampling import p_value
from tmscli.tables.formats import read_table, write_table


def test_p_counts_the_observed_score(permtest, decoded):
    result = permtest(decoded, "-n", 30, "--jobs", 1)
    assert result["observed"] == read_table(decoded).results["decode"]["auc"]
    assert result["p_value"] == (1 + np.sum(np.array(result["null"]) >= result["observed"])) / 31
    assert len(set(result["null"])) > 25
    assert permtest(decoded, "-n", 5, "--seed", 1)["null"] != result["null"][:5]


def test_blocks_keep_each_trial_in_its_block():
    order = shuffled_order(np.zeros(95, int), 20, np.random.default_rng(0))
    assert sorted(order) == list(range(95))
    assert (order // 20 == np.arange(95) // 20).all()
    assert (order != np.arange(95)).mean() > 0.8


def test_stopping_early_keeps_the_verdict_and_a_valid_p():
    p_values = []
    for observed, *null in np.random.default_rng(0).random((4000, 111)).tolist():
        p_values.append(p_value(observed, null[: hopeless_after(observed, null, 110, 0.05)]))
        assert (p_values[-1] <= 0.05) == (p_value(observed, null) <= 0.05)
    for level in (0.01, 0.05, 0.1, 0.3, 0.6):
        assert np.mean(np.array(p_values) <= level) <= level + 0.01


def test_stop_early_cuts_the_same_null_short(run, permtest, make_trials):
    table = run("decode", make_trials(link=0))
    whole, short = (permtest("-n", 60, *more, stdin=table) for more in ([], ["--stop-early"]))
    assert short["n_permutations"] < 60
    assert short["null"] == whole["null"][: short["n_permutations"]]


def test_shards_merge_to_the_same_null_and_bad_sets_are_refused(run, fails, permtest, decoded):
    def shard(part, *options):
        path = decoded.with_name(f"{part.replace('/', '-')}{len(options)}.npz")
        run("permtest", decoded, "-n", 20, "--shard", part, *options, "-o", path)
        return path

    one, two, three = shard("1/3"), shard("2/3"), shard("3/3")
    assert read_table(one).results["permtest"]["p_value"] is None
    assert permtest("--merge", three, one, two) == permtest(decoded, "-n", 20)
    assert "2/3 is missing" in fails("permtest", "--merge", one, three)
    assert "2/3 is given more than once" in fails("permtest", "--merge", one, two, two, three)
    assert "another test" in fails("permtest", "--merge", one, two, shard("3/3", "--seed", 1))
    assert "another test" in fails("permtest", "--merge", one, shard("2/2"))
    assert "not a shard" in fails("permtest", "--merge", one, decoded)
    assert "I/N" in fails("permtest", decoded, "--shard", "0/3", status=2)


def test_a_table_that_decode_did_not_leave_is_refused(fails, decoded, make_trials):
    assert "no result of decode" in fails("permtest", make_trials())
    table = read_table(decoded)
    write_table(table.take(np.arange(1, 200)), decoded)
    assert "changed after decode" in fails("permtest", decoded)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_null(run, fails, permtest, decoded, environment):
    output = decoded.with_name("tested.parquet")
    checkpoint = decoded.with_name(".tested.parquet.checkpoint.json")
    command = ["tmscli", "permtest", decoded, "-n", "100000", "--jobs", "2", "-o", output]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE) as process:
        wait_for(checkpoint.exists)
        process.kill()
        process.communicate(timeout=60)  # the workers hold stderr open until they end too
    assert not output.exists()
    saved = json.loads(checkpoint.read_text())["null"]
    assert "not a checkpoint of this test" in fails("permtest", decoded, "--checkpoint", checkpoint)
    # Stopping early ends the resumed run of this very test some way past the checkpoint.
    observed = read_table(decoded).results["decode"]["auc"]
    alpha = (sum(score >= observed for score in saved) + 3.5) / 100001
    resumed = run(*command[1:], "--stop-early", "--alpha", alpha)
    assert f"resuming after {len(saved)} permutations" in resumed.stderr
    null = read_table(output).results["permtest"]["null"]
    assert len(null) > len(saved)
    assert null == permtest(decoded, "-n", len(null), "--jobs", 1)["null"]
    assert not checkpoint.exists()
