"""What was found and how it was done, as the report, ``show --methods`` and ``-o`` say it."""

import html
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import tmscli
from tmscli.cli.main import cli
from tmscli.commands import COMMANDS, command_module
from tmscli.commands.shared import account, wording
from tmscli.commands.shared.references import REFERENCES
from tmscli.presets import PRESETS
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.table import Table

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.errors.TmscliWarning")
STORED = Path(__file__).parent / "stored" / "format-1"
READING = {"sfreq": 2000, "tmin": -0.1, "unit": "uV"}


def methods(*tables):
    return account.methods((f"table-{i}", table.meta) for i, table in enumerate(tables))[0]


def found(table, command):
    return " ".join(account.found(command, table.results))


@pytest.fixture
def sweeps(tmp_path):
    """Write 20 sweeps with MEPs of 500 µV, of which the first few have a tense baseline."""

    def write(name="sweeps", n_tense=2, latency_s=0.025, hum_uv=0):
        times_s = np.arange(-200, 400) / 2000
        uv = np.random.default_rng(0).normal(0, 1, (20, len(times_s)))
        inside = (times_s >= latency_s) & (times_s < latency_s + 0.01)
        uv += 250 * inside * np.sin(2 * np.pi * 100 * (times_s - latency_s))
        uv += hum_uv * np.sin(2 * np.pi * 50 * times_s + np.arange(20)[:, None])
        uv[:n_tense, times_s < -0.01] *= 80
        np.save(path := tmp_path / f"{name}.npy", uv)
        return path

    return write


def trials(effect, n=80):
    rng = np.random.default_rng(1)
    state = rng.normal(size=n)
    features = {f"power_{i}": np.exp(rng.normal(size=n) + effect * state) for i in range(2)}
    return tmscli.label(Table({"mep_uv": 500 * np.exp(state / 2), **features}))


def test_the_found_window_and_the_hum_outlive_their_result(sweeps):
    meps = tmscli.mep(sweeps(latency_s=0.07, hum_uv=20), find_window=True, **READING)
    start_ms, end_ms = (1000 * time_s for time_s in meps.results["mep"]["window_s"])
    assert 50 < start_ms <= 70 and end_ms >= 80
    summary = tmscli.summarize(meps)
    assert "mep" not in summary.results
    text = methods(summary)
    assert f"from {start_ms:g} to {end_ms:g} ms after the pulse" in text
    assert "subtracted, at 50 Hz" in text
    assert "hum" not in methods(tmscli.mep(sweeps(), **READING))


def test_only_the_limits_that_applied_are_stated(sweeps):
    assert "exceeded 50 µV" in methods(tmscli.mep(sweeps(), **READING))
    text = methods(tmscli.mep(sweeps(), keep_active=True, **READING))
    assert "50 µV" not in text
    assert "Of 20 trials, none was rejected" in text


def test_a_preset_is_cited_with_its_overrides(sweeps):
    exact = tmscli.mep(sweeps(), preset="hussain", **READING)
    assert "Hussain and Quentin (2022)." in methods(exact)
    changed = tmscli.mep(sweeps(), preset="hussain", window=(0.02, 0.05), **READING)
    text, references = account.methods([("a", changed.meta)])
    assert "(2022), except for the MEP window." in text
    assert [reference[:9] for reference in references] == ["Hussain S"]


def test_a_study_says_once_how_meps_were_measured_and_who_differs(sweeps, tmp_path):
    paths = []
    for name, n_tense in {"sub-1_pre": 1, "sub-1_post": 2, "sub-2_pre": 0, "sub-2_post": 3}.items():
        window = (0.02, 0.05) if name == "sub-2_pre" else None
        paths.append(tmp_path / f"{name}.parquet")
        tmscli.mep(sweeps(name, n_tense), window=window, output=paths[-1], **READING)
    summary = tmscli.summarize(tmscli.stack(paths), by=["person", "condition"])
    text = methods(summary)
    assert text.count("A trial was rejected if") == 1
    assert "Of 80 trials in 4 data sets (20 each), 6 (7.5 %) were rejected" in text
    assert "20 to 50 ms after the pulse (in 1 of the 4 data sets: sub-2_pre)" in text
    assert "Of 80 trials" in methods(summary, read_table(paths[0]))  # which is in it already


def test_people_with_the_same_history_all_count(sweeps, tmp_path, monkeypatch):
    summaries = []
    for person in "ab":
        (tmp_path / person).mkdir()
        sweeps(f"{person}/emg")
        monkeypatch.chdir(tmp_path / person)
        summaries.append(tmscli.summarize(tmscli.mep("emg.npy", **READING)))
    assert "Of 40 trials in 2 data sets" in methods(*summaries)
    for person, summary in zip("ab", summaries, strict=True):
        write_table(summary, tmp_path / f"sub-{person}.parquet")
    assert "Of 40 trials" in methods(tmscli.stack(sorted(tmp_path.glob("sub-*.parquet"))))


def test_later_rejections_are_not_laid_to_the_measurement(sweeps):
    sheet = Table({"trial": np.arange(1, 21), "keep": np.arange(20) < 17})
    text = methods(tmscli.join(tmscli.mep(sweeps(), **READING), sheet))
    assert "Of 20 trials, 2 (10.0 %) were rejected" in text
    assert re.search(r"3 further trials were rejected \(.*\), leaving 15\.", text)


def test_trials_that_pass_several_joins_count_once(sweeps, tmp_path):
    def without(table, trial):
        return tmscli.join(table, Table({"trial": [trial], "keep": [False]}))

    paths = [tmp_path / f"sub-{n_tense}.parquet" for n_tense in (1, 2)]
    for n_tense, path in enumerate(paths, 1):
        meps = tmscli.mep(sweeps(path.stem, n_tense), **READING)
        write_table(without(without(meps, 5), 6), path)
    assert "leaving 16." in methods(read_table(paths[1]))
    assert "leaving 33." in methods(tmscli.stack(paths))
    last = without(tmscli.stack(paths), 7)
    assert last.kept().sum() == 31
    assert re.search(r"6 further trials were rejected \(.*\), leaving 31\.", methods(last))


def test_warnings_outlive_joins_and_stacks(run, sweeps, tmp_path):
    tmscli.mep(sweeps(n_tense=8), output=(tense := tmp_path / "tense.parquet"), **READING)
    sheet = Table({"trial": np.arange(1, 21)})
    summary = tmscli.summarize(tmscli.stack([tmscli.join(tmscli.join(sheet, tense), sheet)]))
    said = dict(account.warnings("summary", summary.meta))
    assert said[str(tense)].startswith("mep: 8 of 20 trials were rejected")
    write_table(summary, tmp_path / "summary.parquet")
    assert "mep: 8 of 20" in run("show", tmp_path / "summary.parquet").text


def test_found_windows_and_edits_of_some_draw_no_warning(run, sweeps, tmp_path):
    (edits := tmp_path / "edits.csv").write_text("trial,keep\n5,false\n")
    paths = [tmp_path / person / "pre.parquet" for person in ("ann", "bob")]
    for path, latency_s, edited in zip(paths, (0.025, 0.07), (edits, None), strict=True):
        path.parent.mkdir()
        emg = sweeps(path.parent.name, latency_s=latency_s)
        tmscli.mep(emg, find_window=True, edits=edited, output=path, **READING)
    stacked = run("stack", *paths)
    assert not stacked.stderr
    assert stacked.table["edited"].tolist() == [row == 4 for row in range(40)]
    assert f"data sets: {Path('ann/pre')})" in methods(stacked.table)
    tmscli.mep(sweeps(), keep_active=True, output=paths[1], **READING)
    said = run("stack", *paths).stderr
    assert "mep --window (--find-window in" in said and "mep --max-pre-rms (50 in" in said


def test_a_ratio_to_the_baseline_is_not_called_paired_pulse():
    people = np.repeat(list("abcdef"), 2)
    table = Table({"person": people, "condition": ["pre", "post"] * 6, "mep_uv": range(100, 112)})
    text = methods(tmscli.group(tmscli.summarize(table, control="pre")))
    assert "covered mean amplitude and ratio of mean MEPs." in text


def test_edits_by_hand_are_counted(sweeps, tmp_path):
    (edits := tmp_path / "edits.csv").write_text("trial,keep\n1,true\n5,false\n6,false\n")
    text = methods(tmscli.mep(sweeps(), edits=edits, **READING))
    assert "edits of 3 trials (rejected: 2; restored: 1)" in text
    assert "leaving 17." in text


def test_a_decoder_is_called_significant_only_by_its_test():
    decoded = tmscli.decode(trials(effect=2))
    assert "not been tested" in found(decoded, "decode")
    tested = tmscli.permtest(decoded, n=20, jobs=1, seed=3)
    assert "not been tested" not in found(tested, "decode")
    assert found(tested, "permtest").startswith("The decoder was better than chance")
    assert "20 permutations" in methods(tested) and "(seed 3)" in methods(tested)
    null = tmscli.permtest(tmscli.decode(trials(effect=0)), n=20, jobs=1)
    assert null.results["permtest"]["p_value"] > 0.05
    assert "not shown to be better" in found(null, "permtest")
    assert "cannot reach significance" in found(tmscli.permtest(decoded, n=5, jobs=1), "permtest")
    assert wording.p_text(0.0502) == "p = 0.0502"


def test_the_published_protocol_is_called_optimistic():
    decoded = tmscli.decode(trials(effect=0), preset="hussain")
    assert "optimistic" in account.found("decode", decoded.results)[0]
    assert "biases performance upwards" in methods(decoded)
    assert "optimistic" in found(tmscli.permtest(decoded, n=2, jobs=1), "permtest")
    assert "optimistic" in account.found("group", tmscli.group(decoded).results)[0]


def test_a_command_run_twice_is_described_as_it_finally_counts():
    again = tmscli.label(tmscli.decode(trials(effect=1)), extremes=20)
    text = methods(again)
    assert text.count("was classed as high") == 1
    assert "20 high and 20 low" in text and "40 high" not in text
    assert "decoded" not in text


def test_a_flagged_curve_gives_no_midpoint():
    intensities = np.repeat([40.0, 45, 50, 55, 60], 5)
    curve = tmscli.iocurve(
        Table({"intensity_pct": intensities, "mep_uv": np.exp(intensities / 8)}), n=0
    )
    assert found(curve, "iocurve") == (
        "The recruitment curve is flagged (no plateau), and gives no midpoint that can be trusted."
    )


def test_no_rhythm_and_simulated_data_are_called_so(tmp_path, sweeps):
    np.save(noise := tmp_path / "noise.npy", np.random.default_rng(0).normal(0, 10, 250 * 60))
    spectrum = tmscli.spectrum(noise, sfreq=250, unit="uV")
    assert found(spectrum, "spectrum").startswith("There was no ")
    assert "imulated" not in methods(spectrum)
    tmscli.simulate(output=(made := tmp_path / "a.vhdr"), pulses=4, interval=1, channels="C3")
    meps = tmscli.mep(made, emg="FDI")
    made.unlink()
    assert account.SIMULATED in methods(tmscli.summarize(meps))


@pytest.mark.parametrize("path", sorted(STORED.glob("*.[np][pa]*")), ids=lambda path: path.name)
def test_first_release_files_have_methods(run, path):
    text = run("show", "--methods", path).text
    assert text.startswith("Data were processed with tmscli 0.1.0. ")
    assert not re.search(r"--|_|None|n/a", text)
    assert ("dry run" in text) == (path.name == "pulses.parquet")


def test_each_version_is_named_with_its_stages():
    text = methods(tmscli.label(read_table(STORED / "power.parquet")))
    assert f"and {tmscli.__version__} (High and low trials)." in text
    assert "tmscli 0.1.0 (Motor evoked potentials;" in text


def test_methods_need_a_history(fails, tmp_path):
    tmscli.simulate(output=(made := tmp_path / "a.vhdr"), pulses=0, duration=1, channels="C3")
    assert "is a recording" in fails("show", "--methods", made)
    assert "no history" in fails("show", "--methods", STORED / "pulses.csv")
    assert "--json" in fails("show", "--methods", "--json", STORED / "lda.npz", status=2)
    assert "one input" in fails("show", STORED / "lda.npz", STORED / "ar.npz", status=2)


def test_the_report_opens_with_findings_and_warnings_and_ends_with_methods(run, tmp_path):
    sizes = {"mep_uv": np.array([0.0] * 14 + [300, 400, 500, 600, 700, 800])}
    paths = [tmp_path / f"<i>{number}.parquet" for number in range(4)]
    for path in paths:
        write_table(tmscli.label(Table(sizes)), path)
    run("plot", *paths, "-o", page := tmp_path / "report.html")
    opening, _, rest = page.read_text().partition("<figure")
    assert opening.count("6 trials were labelled high and 14 low") == len(paths)
    assert opening.count("many tie with the median") == 1
    assert "<i>" not in opening + rest
    paragraph = run("show", "--methods", *paths).text.strip()
    assert html.escape(paragraph) in rest.rpartition("</figure>")[2]


@pytest.mark.parametrize(
    ("is_terminal", "flags", "n_lines"), [(True, [], 1), (True, ["-q"], 0), (False, [], 0)]
)
def test_one_line_goes_to_a_terminal(tmp_path, capsys, monkeypatch, is_terminal, flags, n_lines):
    (source := tmp_path / "meps.csv").write_text("mep_uv\n100\n200\n300\n400\n")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    tmscli.label(source, output=tmp_path / "python.csv")
    with warnings.catch_warnings(), pytest.raises(SystemExit, match="0"):
        cli.main(["label", str(source), "-o", str(tmp_path / "a.csv"), *flags])
    line = (
        f"tmscli label: wrote {tmp_path / 'a.csv'}. "
        "2 trials were labelled high and 2 low, with median MEPs of 350 and 150 µV.\n"
    )
    assert capsys.readouterr() == ("", line * n_lines)


def test_every_result_has_sentences_and_every_preset_its_overrides():
    for command in COMMANDS:
        if command_module(command, "result"):
            prose = command_module(command, "prose")
            assert prose.HEADING and prose.found and prose.methods
    for preset in PRESETS.values():
        for command, options in preset.items():
            assert set(options) <= set(command_module(command, "prose").CHANGES), command


def test_the_references_are_just_the_works_that_are_cited():
    folder = Path(tmscli.__file__).parent / "commands"
    sources = [*folder.glob("*/prose.py"), folder / "shared" / "wording.py"]
    text = re.sub(r'"\s+f?"', "", "".join(path.read_text() for path in sources))
    name = r"((?:Van )?[A-Z]\w+(?: et al\.| and [A-Z]\w+)?)(?:, | \()((?:19|20)\d\d)\)"
    cited = {", ".join(citation) for citation in re.findall(name, text)}
    assert cited | {"Hussain and Quentin, 2022", "Gordon et al., 2021"} == set(REFERENCES)
