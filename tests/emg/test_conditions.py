"""The order of conditions, the control among them, and designs that draw a warning."""

import numpy as np
import pytest

from tmscli.commands.shared.conditions import natural_order, usual_control

COMPARING = ("contrast", "iocurve")


@pytest.mark.parametrize(
    ("ordered", "control"),
    [
        (["pre", "post"], "pre"),
        (["Before", "During", "After"], "Before"),
        (["Pre", "0", "5", "30"], "Pre"),
        (["preTMS", "postTMS"], "preTMS"),
        (["pretest", "posttest", "follow-up"], "pretest"),
        (["ses-pre", "ses-post5", "ses-post10"], "ses-pre"),
        (["BL", "5 min", "30min", "1 h"], "BL"),
        (["sham", "active"], "sham"),
        (["TS", "CS+TS"], "TS"),
        (["test", "ICF", "SICI"], "test"),
        (["control", "test"], "control"),
        (["low", "high"], "low"),
        (["peak", "random", "trough"], "peak"),
        (["pre_sham", "pre_real", "post_real", "post_sham"], "pre_sham"),
        (["pre1", "pre2", "post"], None),
        (["power", "precision"], None),
        (["T0", "T2", "T10"], None),
        ([-5.0, -1.0, 0.5, 2.0, 10.0], None),
        ([False, True], None),
    ],
)
def test_conditions_are_ordered_and_the_control_is_known(ordered, control):
    for values in (ordered, ordered[::-1]):
        assert natural_order(values) == ordered
        assert usual_control(values) == control


def session(times, people=("p1",), interleaved=True):
    """Each condition's curve is five times as high as the one before, and 4 points to its left."""
    shape = (len(people), len(times), 60)
    person, time, trial = np.indices(shape).reshape(3, -1)
    intensity = 40.0 + 8 * (trial % 6)
    order = np.argsort(trial if interleaved else time, kind="stable")
    columns = {
        "Subject": np.array(people)[person],
        "time": np.array(times)[time],
        "intensity_pct": intensity,
        "mep_uv": 200 * 5.0**time / (1 + np.exp((56 - 4 * time - intensity) / 3)),
    }
    return {name: column[order] for name, column in columns.items()}


@pytest.mark.parametrize("times", [("pre", "post"), ("Pre", "0", "30"), ("sham", "active")])
def test_the_baseline_is_the_control_and_is_named(run, saved, times):
    path = saved(**session(times))
    contrast, curves = (run(name, path, "--by", "time", "-n", 100) for name in COMPARING)
    for outcome in (contrast, curves):
        assert set(outcome.table["control"]) == {times[0]}
        assert f"took {times[0]} as the control" in outcome.stderr
        assert "blocks" not in outcome.stderr and "pooled" not in outcome.stderr
    assert contrast.table["ratio"].min() == pytest.approx(5, abs=0.01)
    assert curves.table["shift"][curves.table["time"] == times[1]] == pytest.approx(-4)


def test_a_control_that_is_only_the_first_draws_a_warning(run, saved):
    outcome = run("contrast", saved(**session(("day9", "day10"))), "--by", "time", "-n", 100)
    assert "warning: took day9 as the control" in outcome.stderr


def test_blocks_and_pooled_people_draw_warnings(run, saved):
    path = saved(**session(("pre", "post"), people=("p1", "p2"), interleaved=False))
    for name in COMPARING:
        pooled = run(name, path, "--by", "time", "-n", 100).stderr
        assert "come in blocks" in pooled and "2 people (p1, p2) are pooled" in pooled
        assert "pooled" not in run(name, path, "--by", "subject", "--by", "time", "-n", 100).stderr
    assert "2 people" in run("threshold", path).stderr


@pytest.mark.parametrize(
    ("command", "first", "second"),
    [
        (["iocurve", "-n", 0], " pre", " post5"),
        (["threshold"], " pre", " post5"),
        (["contrast", "-n", 100], " post5", " post10"),
    ],
)
def test_figures_have_conditions_in_their_natural_order(
    run, saved, tmp_path, command, first, second
):
    outcome = run(*command, saved(**session(("pre", "post5", "post10"))), "--by", "time")
    run("plot", "-o", tmp_path / "figure.svg", stdin=outcome)
    text = (tmp_path / "figure.svg").read_text()
    assert text.index(f">{first}") < text.index(f">{second}")


def test_each_group_of_a_contrast_is_drawn(run, saved, tmp_path):
    rng = np.random.default_rng(0)
    person, phase = np.repeat(["anna", "ben"], 40), rng.uniform(0, 360, 80)
    path = saved(person=person, phase_deg=phase, mep_uv=rng.lognormal(6, 0.5, 80))
    outcome = run(
        "contrast", path, "--by", "person", "--by", "phase_deg", "-n", 100, "--power-trials", 5
    )
    for kind in ("contrast", "best-phase", "detection"):
        run("plot", "--kind", kind, "-o", tmp_path / "figure.svg", stdin=outcome)
        text = (tmp_path / "figure.svg").read_text()
        assert "anna" in text and "ben" in text
