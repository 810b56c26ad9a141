"""The pre-post study through stack, select and summarize, against pandas."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean, wilcoxon

import tmscli
from tmscli import Table, TmscliError, TmscliWarning

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")
PEOPLE = [f"sub-{number}" for number in (1, 2, 3, 4, 5, 10)]
CONDITIONS = ["pre", "post5", "post30"]


@pytest.fixture(scope="module")
def trials():
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([PEOPLE, CONDITIONS, range(1, 9)])
    frame = rows.to_frame(index=False, name=["person", "condition", "trial"])
    frame["mep_uv"] = rng.lognormal(6, 0.5, len(frame)) * np.where(frame.condition == "pre", 1, 2)
    frame["latency_ms"] = np.where(frame.trial == 2, np.nan, rng.normal(22, 1, len(frame)))
    frame["keep"] = rng.random(len(frame)) > 0.15
    return frame


def split(frame, folder, name, by=("person", "condition"), drop=("person", "condition")):
    paths = []
    for key, part in frame.groupby(list(by)):
        paths.append(path := folder / name.format(*key))
        path.parent.mkdir(parents=True, exist_ok=True)
        tmscli.write_table(Table.from_pandas(part.drop(columns=list(drop))), path)
    return paths


def means(frame):
    return frame[frame.keep].pivot_table("mep_uv", "person", "condition").loc[PEOPLE]


def test_the_study_is_one_pipe_to_a_workbook(run, trials, tmp_path):
    stacked = run("stack", *split(trials, tmp_path, "{}_{}.parquet"))
    options = "--by", "person", "--wide", "condition", "--control", "pre"
    summary = run("summarize", *options, "-o", tmp_path / "study.xlsx", stdin=stacked)
    assert stacked.stderr == summary.stderr == ""
    found, kept = pd.read_excel(tmp_path / "study.xlsx"), trials[trials.keep]
    assert found.person.tolist() == PEOPLE
    assert list(found)[:4] == ["person", "n_pre", "n_post5", "n_post30"]
    for name, how in {"mean": "mean", "median": "median", "sd": "std", "geomean": gmean}.items():
        wanted = kept.pivot_table("mep_uv", "person", "condition", aggfunc=how).loc[PEOPLE]
        np.testing.assert_allclose(found[[f"{name}_{c}_uv" for c in wanted]], wanted)
        if name != "sd":
            np.testing.assert_allclose(found[f"{name}_ratio_post5"], wanted.post5 / wanted.pre)
    assert (found.n_pre + found.n_rejected_pre == 8).all()
    assert found.n_pre.sum() == (kept.condition == "pre").sum()


@pytest.mark.parametrize(
    "name",
    [
        "{}_{}.csv",
        "{0}/ses-{1}/emg/{0}_ses-{1}_meps.npz",
        "{}/{}.tsv",
        "{1}/{0}.csv",
        "{1}_{0}.csv",
    ],
)
@pytest.mark.parametrize("prefix", ["sub-", "P"])
def test_people_and_conditions_come_from_the_paths(trials, tmp_path, name, prefix):
    if "ses-" in name and prefix == "P":
        name = "{}-{}.csv"
    renamed = trials.assign(person=trials.person.str.replace("sub-", prefix))
    found = tmscli.summarize(tmscli.stack(split(renamed, tmp_path, name)), control="pre")
    assert found["person"][::3].tolist() == renamed.person.unique().tolist()
    assert [text.removeprefix("ses-") for text in found["condition"][:3]] == CONDITIONS
    np.testing.assert_allclose(found["mean_ratio"][1::3], means(trials).eval("post5 / pre"))


@pytest.mark.parametrize(("name", "key"), [("{}.csv", "person"), ("at{}.csv", "condition")])
def test_a_tables_own_column_comes_before_its_name(trials, tmp_path, name, key):
    sheets = split(trials, tmp_path, name, [key], [key])
    found = tmscli.summarize(tmscli.stack(sheets), wide="condition")
    np.testing.assert_allclose(found[found.matching("mean_*pre_uv")[0]], means(trials).pre)


def test_files_are_not_pooled_behind_a_column_of_conditions(trials, tmp_path):
    paths = split(trials, tmp_path, "{}_{}.csv")[:3]
    for path in paths:
        pd.read_csv(path).assign(condition=["single", "paired"] * 4).to_csv(path, index=False)
    with pytest.warns(TmscliWarning, match="file_condition"):
        assert len(tmscli.summarize(tmscli.stack(paths))) == 6


def test_a_folder_that_gets_into_the_conditions_is_said(run, trials, tmp_path):
    renamed = trials.assign(person=trials.person.str.replace("sub-", "P"))
    split(renamed, tmp_path, "{0}/{0}_{1}.csv")
    (tmp_path / "P3").rename(tmp_path / "P3 Zoë")
    paths = sorted(tmp_path.glob("*/*.csv"))
    assert "no one else has the conditions Zoë_post30 of P3" in run("stack", *paths).stderr
    assert not run("stack", *paths, "--names", "{person}_{condition}").stderr


def test_the_column_that_holds_the_control_is_named(trials):
    with pytest.raises(TmscliError, match="give --by person --by 'Time point'"):
        tmscli.summarize(trials.rename(columns={"condition": "Time point"}), control="pre")


def test_names_that_cannot_be_split_are_said(run, trials, tmp_path):
    coded = trials.replace({"condition": {"pre": "T0", "post5": "T1", "post30": "T2"}})
    paths = split(coded.assign(person=coded.person.str[4:]), tmp_path, "P{}_{}.csv")
    assert "--names" in run("stack", *paths).stderr
    named = tmscli.stack(paths, names="{person}_{condition}")
    assert named.results["stack"]["conditions"] == ["T0", "T1", "T2"]


def test_columns_that_differ_between_tables():
    one = Table({"time": ["Pre"], "keep": [False], "MEP (uV)": [1], "x": np.ones((1, 2), int)})
    other = Table({"time": [30.0], "mep_uv": [2.5], "n": [3]})
    with pytest.warns(TmscliWarning) as given:
        found = tmscli.stack([one, other])
    assert re.search("stacked as text.*lack the columns x, n", str([*map(str, given)]))
    assert [found[name].tolist() for name in ("time", "keep", "mep_uv", "n")] == [
        ["Pre", "30"], [False, True], [1, 2.5], [None, 3]
    ]  # fmt: skip
    np.testing.assert_array_equal(found["x"], [[1, 1], [np.nan, np.nan]])
    with pytest.raises(TmscliError, match="'x' differ in shape"):
        tmscli.stack([one, Table({"x": np.ones((1, 3))})])


def test_tables_that_do_not_belong_together(run, fails, tmp_path):
    paths = [tmp_path / f"sub-{number}.parquet" for number in (1, 2)]
    for path, muscle, end_s in zip(paths, ("FDI", "APB"), (0.05, 0.06), strict=True):
        table = Table({"mep_uv": np.arange(6.0), "muscle": [muscle] * 6})
        table.results["mep"] = {"settings": {"window_s": [0.015, end_s]}}
        tmscli.write_table(table, path)
    assert "given twice" in fails("stack", paths[0], paths[0], status=2)
    said = run("stack", *paths).stderr
    assert all(
        text in said for text in ("same measurements", "their muscle", "mep --window (0.015 ")
    )


def test_the_inputs_results_stay_with_the_stack_alone(trials):
    parts = [tmscli.label(part) for _, part in trials.groupby("person")]
    chosen = tmscli.select(tmscli.stack(parts), where="person != sub-2")
    summary = tmscli.summarize(chosen)
    assert list(chosen.results) == ["stack", "select"]
    assert list(summary.results) == ["stack", "summarize"]
    assert summary.results["stack"]["tables"][0]["results"] == parts[0].results
    assert summary.meta["history"][0]["command"] == "stack"


@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        ("size>=2", [1, 3]), ("size == 0.1", [0]), ("size != 2", [0, 2, 3]), ("size is null", [2]),
        ("size in [2, 30]", [1, 3]), ("size is not NA", [0, 1, 3]), ("size > -1e3", [0, 1, 3]),
        ("time in min = 5", [1]), ("ok == TRUE", [0, 1]), ("name == post 5", [1]),
        ("name = PRE", [0]), ("name not in pre, 'a,b'", [1, 3]), ('name == ""', [3]),
        ("name == a,b", [2]), ("name != __import__('os').getcwd()", [0, 1, 2, 3]),
    ],
)  # fmt: skip
def test_rules(rule, rows):
    table = Table({
        "row": range(4), "size": np.float32([0.1, 2, np.nan, 30]), "time in min": [0, 5, 10, 15],
        "ok": [True, True, False, None], "name": ["pre", "post 5", "a,b", ""],
    })  # fmt: skip
    assert tmscli.select(table, where=rule)["row"].tolist() == rows


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ("mep_uv", "not COLUMN OP VALUE"), ("mep_uv => 3", "not COLUMN OP VALUE"),
        ("mep_uv >=", "not COLUMN OP VALUE"), ("trial > 1 and trial < 5", "repeat --where"),
        ("size > 1", "no column 'size'"), ("mep_uv > 50uV", "without its unit"),
        ("keep == yes", "true or false"), ("condition == later", "no rows are left"),
    ],
)  # fmt: skip
def test_rules_that_cannot_hold(trials, rule, said):
    with pytest.raises(TmscliError, match=said):
        tmscli.select(trials, where=rule)


def test_a_value_that_matches_nothing_is_said(trials):
    with pytest.warns(TmscliWarning, match="no row has 'sub-7'"):
        assert len(tmscli.select(trials, where="person not in sub-1, sub-7")) == 120


def test_rejected_trials_do_not_come_back_without_keep(trials):
    with pytest.warns(TmscliWarning, match="rejected rows"):
        found = tmscli.select(trials, columns=["*_uv", "person"])
    assert list(found) == ["mep_uv", "person"]
    np.testing.assert_array_equal(found["mep_uv"], trials.mep_uv[trials.keep])


def test_each_measure_has_its_unit_and_its_own_n(trials):
    sheet = trials.rename(columns={"mep_uv": "MEP (mV)"}).assign(pre_rms_uv=3.0, age=30)
    found = tmscli.summarize(sheet, measure=["mep_uv", "latency_ms", "pre_rms_uv", "age"])
    first = trials[trials.keep & (trials.person == "sub-1") & (trials.condition == "pre")]
    wanted = {"mean_uv": 1000 * first.mep_uv.mean(), "mean_ms": first.latency_ms.mean()}
    wanted |= {"n": len(first), "latency_n": first.latency_ms.count()}
    wanted |= {"pre_rms_mean_uv": 3, "mean": 30}
    assert {name: found[name][0] for name in wanted} == pytest.approx(wanted)


def test_what_cannot_be_computed_is_empty_and_said():
    rows = ["a pre 0 1", "a pre 80 1", "a post 20 1", "b post 50 1", "c pre 60 0", "c post 70 1"]
    frame = pd.DataFrame(map(str.split, rows), columns=["person", "condition", "mep_uv", "keep"])
    with pytest.warns(TmscliWarning) as given:
        found = tmscli.summarize(frame, wide="condition", control="pre")
    said = " ".join(str(warning.message) for warning in given)
    assert re.search("in c pre, so n is 0.*0 or less in a pre.*for b post, c.*no rows for b", said)
    assert (found["n_pre"].tolist(), found["n_rejected_pre"].tolist()) == ([2, 0, 0], [0, 0, 1])
    np.testing.assert_array_equal(found["mean_ratio_post"], [0.5, np.nan, np.nan])
    assert np.isnan(found["geomean_pre_uv"]).all()


def test_names_suit_jasp_spss_and_r():
    levels = ["-5", "5", "1.5 h", "Post", "post", "120 %", "é" * 80]
    table = Table({"Subject ID": ["a"] * 7, "time": levels, "mep_uv": np.arange(50, 57)})
    with pytest.warns(TmscliWarning, match="'Post' and 'post'"):
        names = list(tmscli.summarize(table, wide="time"))
    assert {"Subject_ID", "mean_minus5_uv", "mean_5_uv", "mean_1_5_h_uv"} < set(names)
    assert all(re.fullmatch(r"[A-Za-z]\w*", name) and len(name.encode()) <= 64 for name in names)
    assert len({name.lower() for name in names}) == len(names)


def test_a_summary_goes_on_to_summarize_and_group(trials):
    summary, ratios = tmscli.summarize(trials, control="pre"), means(trials).eval("post5 / pre")
    across = tmscli.summarize(summary)
    assert (across["condition"].tolist(), across["n"].tolist()) == (CONDITIONS, [6] * 3)
    assert (across["mean_ratio"][1], across["sd_ratio"][1]) == pytest.approx(
        (ratios.mean(), ratios.std())
    )
    without_metadata = tmscli.summarize(Table({name: summary[name] for name in summary}))
    assert without_metadata["mean_ratio"].tolist() == across["mean_ratio"].tolist()
    wide = tmscli.summarize(trials, wide="condition", control="pre")
    for table in (summary, wide):
        tested = tmscli.group(tmscli.select(table, where="person != sub-10"))
        rows = tested.results["group"]["summaries"]
        [row] = (r for r in rows if (r["measure"], r["condition"]) == ("mean_ratio", "post5"))
        assert row["p_value"] == pytest.approx(wilcoxon(np.log(ratios[:5])).pvalue)


def test_the_methods_tell_each_step(run, trials, tmp_path):
    stacked = run("stack", *split(trials, tmp_path, "{}_{}.csv"))
    chosen = run("select", "--where", "mep_uv >= 300", stdin=stacked)
    summary = run("summarize", "--control", "pre", stdin=chosen)
    text = " ".join(run("show", "--methods", stdin=summary).text.split())
    assert re.search(r"6 people in 3 conditions.*at least 300 µV.*control \(pre\)", text)
    mixed = run("stack", tmp_path / "sub-1_pre.csv", "-", stdin=chosen)
    assert "For 1 of these 2 data sets" in run("show", "--methods", stdin=mixed).text
