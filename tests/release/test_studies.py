"""The studies in examples/, at a small size."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from recordings.ds002094 import lay_out_eeg, lay_out_emg

from tmscli import read_table

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = {
    "hussain": "PULSES=80 PERMUTATIONS=5 GENERALIZATION_PERMUTATIONS=2 FIRST='40 60'",
    "ermolova": "PULSES=80 PERMUTATIONS=2",
    "gordon": "DURATION=60",
    "schaworonkow": "DURATION=60 CURVE_REPEATS=10 REPEATS=10",
}


@pytest.fixture
def make(shell, tmp_path):
    """Run a study's Makefile, and return what it printed and which files it wrote."""

    def stamps():
        return {path.name: path.stat().st_mtime_ns for path in tmp_path.glob("out/**/[!.]*.*")}

    def invoke(study, settings):
        before = stamps()
        line = f"make -j2 -f {EXAMPLES / study}/Makefile {SMALL[study]} {settings}"
        text = shell(line, timeout=1800).text
        return text, {name for name, stamp in stamps().items() if before.get(name) != stamp}

    return invoke


@pytest.mark.parametrize("study", SMALL)
def test_a_study_builds_its_report_once(study, make, tmp_path):
    _, written = make(study, "PEOPLE=3")
    report = (tmp_path / "out/report.html").read_text()
    assert all(f"sub-0{number}" in report for number in (1, 2, 3))
    assert sum(name.endswith(".png") for name in written) >= 2
    assert make(study, "PEOPLE=3")[1] == set()


def test_only_what_a_setting_touches_is_rebuilt(make, tmp_path):
    make("hussain", "decoders PEOPLE=2")
    group = {f"{name}.{kind}" for name in ("published", "honest") for kind in ("parquet", "json")}
    tests = {f"sub-0{n}_{name}.parquet" for n in (1, 2) for name in ("published", "honest")}
    assert make("hussain", "decoders PEOPLE=2 PERMUTATIONS=6")[1] == group | tests
    assert make("hussain", "decoders PEOPLE=1 PERMUTATIONS=6")[1] == group
    assert read_table(tmp_path / "out/honest.parquet").results["group"]["people"] == ["sub-01"]


def test_hussain_takes_ds002094(make, data, tmp_path):
    """Its real text files over noise, for the people whose pulse counts are irregular."""
    trials = {767: 600, 774: 556, 780: 600}
    for person in trials:
        folder = tmp_path / f"ds/sub-{person}/eeg"
        source = data / f"ds002094/sub-{person}/eeg"
        shutil.copytree(source, folder, copy_function=shutil.copyfile).chmod(0o755)
        for events in folder.glob("*tmseeg*events.tsv"):
            lay_out_eeg(events, n_noisy=2600)
        (emg := tmp_path / f"ds/sourcedata/emg/sub-{person}").mkdir(parents=True)
        lay_out_emg(emg, person)
    text, _ = make("hussain", "decoders DATA=ds")
    assert re.search(r"AUC, mean ± SEM +0.62 ± 0.01 +0.5\d ± 0.\d\d +0.[45]\d ±", text)
    for person, count in trials.items():
        table = read_table(tmp_path / f"out/people/sub-{person}_published.parquet")
        assert (len(table), len(table.matching("power_*"))) == (count, 168)
        assert np.mean(table.kept()) > 0.9


@pytest.mark.parametrize("study", SMALL)
def test_a_study_takes_accents_and_refuses_spaces(study, shell, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "mes études")
    line = f"make -n -f 'mes études/{study}/Makefile' PEOPLE=2"
    assert "-o été/people/sub-01" in shell(f"{line} OUT=été").text
    for setting in ("OUT='my results'", "DATA='my data'", 'OUT="l\'été"'):
        assert "Make cannot take" in shell(f"{line} {setting}", status=2).stderr
    assert {path.name for path in tmp_path.iterdir()} == {"mes études", "été"}


def test_the_slurm_scripts_give_the_unsplit_null(shell, tmp_path):
    """With a stand-in for sbatch that runs each task at once."""
    (tmp_path / "sbatch").write_text(
        "#!/usr/bin/env bash\nset -e\n"
        "while [[ $1 == --* ]]; do case $1 in\n"
        '  --array=*) last=${1#*1-};; --wrap=*) exec sh -c "${1#*=}";;\n'
        "esac; shift; done\n"
        'for task in $(seq "$last"); do SLURM_ARRAY_TASK_ID=$task bash "$@"; done; echo 1\n'
    )
    (tmp_path / "sbatch").chmod(0o755)
    shell(
        "set -e; tmscli simulate --pulses 80 -o p.vhdr\n"
        "tmscli mep p.vhdr --emg FDI | tmscli label | tmscli features | tmscli decode -o d.npz\n"
        f'LC_ALL=C PATH=$PWD:$PATH {EXAMPLES}/slurm/submit.sh 3 d.npz "l\'été 1.npz" -n 20\n'
        "tmscli permtest d.npz -n 20 -o whole.npz"
    )
    split, whole = (read_table(tmp_path / name) for name in ("l'été 1.npz", "whole.npz"))
    assert split.results["permtest"]["null"] == whole.results["permtest"]["null"]
