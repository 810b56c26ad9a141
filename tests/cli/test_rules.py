"""The rules that every command follows, through real processes where that matters."""

import os
import pty
import subprocess
import sys

import click
import numpy as np
import pytest

from tmscli.cli.command import Command, declared_options
from tmscli.commands import COMMANDS
from tmscli.commands.shared.common import usable_cpus
from tmscli.commands.shared.values import SECONDS
from tmscli.presets import PRESETS
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.table import Table


@pytest.fixture
def meps(tmp_path):
    sizes = np.random.default_rng(0).lognormal(6, 1, 20000)
    write_table(Table({"mep_uv": sizes, "own": np.arange(len(sizes))}), tmp_path / "meps.parquet")
    return tmp_path / "meps.parquet"


def test_formats_pass_through_real_pipes_with_their_history(shell, meps):
    table = shell("tmscli label --format npz < meps.parquet | tmscli label - --extremes 9").table
    assert table["own"].tolist() == list(range(20000))
    history = table.meta["history"]
    assert [(entry["command"], entry["arguments"]["extremes"]) for entry in history] == [
        ("label", None),
        ("label", 9),
    ]


def test_a_terminal_gets_a_summary_and_never_binary(meps, environment):
    def on_terminal(*arguments):
        ours, theirs = pty.openpty()
        env = environment | {"NO_COLOR": "1"}
        done = subprocess.run(
            ["tmscli", *arguments], stdin=theirs, stdout=theirs, stderr=theirs, env=env
        )
        text = os.read(ours, 65536).decode()
        os.close(ours)
        os.close(theirs)
        return done.returncode, text

    status, text = on_terminal("label", meps)
    assert status == 0
    assert "20000 rows" in text
    assert "at the median" in text
    assert on_terminal("label", meps, "--format", "parquet")[0] == 2
    assert on_terminal("label")[0] == 2  # rather than wait on the keyboard


def test_a_closed_pipe_ends_the_command_silently(shell, meps):
    outcome = shell("tmscli label meps.parquet --format csv | head -n 1", status=141)
    assert (outcome.text, outcome.stderr) == ("mep_uv,own,label\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_fails_and_leaves_the_old_file(shell, meps, tmp_path):
    message = shell("tmscli label meps.parquet > /dev/full", status=1).stderr
    assert message == "tmscli label: cannot write to stdout: No space left on device\n"
    (tmp_path / "out.csv").write_text("old")
    message = shell("ulimit -f 8; tmscli label meps.parquet -o out.csv", status=1).stderr
    assert message == "tmscli label: cannot write out.csv: File too large\n"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["meps.parquet", "out.csv"]
    assert (tmp_path / "out.csv").read_text() == "old"


def test_an_output_that_is_also_an_input_is_refused(fails, shell, meps):
    link = meps.with_name("link.parquet")
    link.symlink_to(meps)
    assert "also an input" in fails("label", meps, "-o", link, status=2)
    assert "also an input" in shell("tmscli label -o meps.parquet < meps.parquet", status=2).stderr
    assert "label" not in read_table(meps)


def test_what_libraries_print_stays_off_stdout(shell, meps, tmp_path):
    (tmp_path / "noisy.py").write_text(
        "import os, numpy\n"
        "from tmscli.cli.main import main\n"
        "median = numpy.median\n"
        "numpy.median = lambda x: (print('python'), os.write(1, b'native'), median(x))[2]\n"
        "main()\n"
    )
    outcome = shell("python noisy.py label meps.parquet")
    assert len(outcome.table) == 20000
    assert "python" in outcome.stderr
    assert "native" in outcome.stderr


@pytest.mark.parametrize("name", ["label", "features", "decode", "permtest", "iocurve", "show"])
def test_empty_and_truncated_stdin_are_named(fails, meps, name):
    assert "upstream" in fails(name)
    assert "cut short" in fails(name, stdin=meps.read_bytes()[:-9])


def test_wrong_usage_exits_2_and_failure_1(fails, meps, tmp_path):
    assert "--nonsense" in fails("label", meps, "--nonsense", status=2)
    assert "must end in" in fails("label", meps, "-o", tmp_path / "x.txt", status=2)
    assert "No such file" in fails("label", tmp_path / "absent.parquet")
    assert "no directory" in fails("label", meps, "-o", tmp_path / "absent" / "x.csv")


def test_quiet_hides_warnings_but_the_history_keeps_them(run):
    ties = b"mep_uv\n" + b"0\n" * 20 + b"5\n6\n"
    assert "tmscli label: warning: " in run("label", stdin=ties).stderr
    quiet = run("label", "-q", stdin=ties)
    assert not quiet.stderr
    assert quiet.table.meta["history"][0]["warnings"]


def test_times_take_a_unit():
    assert [SECONDS(text) for text in ("20ms", "-0.5", "2s")] == [0.02, -0.5, 2.0]
    for text in ("nan", "20us", ""):
        with pytest.raises(click.BadParameter):
            SECONDS(text)


def test_jobs_follow_the_slurm_allocation(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert usable_cpus() == 1
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "100000")
    assert usable_cpus() <= os.cpu_count()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_documented_and_its_presets_are_its_options(name):
    command = Command(declared_options(name))
    assert all(declared_options(name).help_texts().values())
    assert "Examples:" in command.help
    assert all(param.help for param in command.params if isinstance(param, click.Option))
    for commands in PRESETS.values():
        assert set(commands.get(name, ())) <= {param.name for param in command.params}


def test_a_mistyped_command_gets_a_suggestion(run):
    assert "did you mean phase-sim?" in run("phase_sim", status=2).stderr
    assert "did you mean" not in run("xyzzy", status=2).stderr


def test_help_puts_the_main_options_first_and_the_safety_options_together(run):
    assert run("mep", "--help").text.partition("Main options:\n")[2].split()[0] == "--emg"
    safety = run("trigger", "--help").text.partition("Safety:\n")[2].partition("\n\n")[0]
    for flag in ("--arm", "--max-pulses", "--max-intensity", "--min-interval", "--max-age"):
        assert f"  {flag} " in safety
