import os
import pty
import re
import runpy
import select
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_man_pages_are_current():
    made = runpy.run_path(str(ROOT / "tools/make_man.py"))["pages"]()
    stored = {
        str(path.relative_to(ROOT / "man")): path.read_text() for path in ROOT.glob("man/*/*")
    }
    assert stored == made, "run `make man`"


def test_man_pages_pass_mandoc(tool):
    command = [tool("mandoc"), "-T", "lint", "-W", "warning", *ROOT.glob("man/*/*")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")


def line_for(shell_name):
    """The line that the README gives for a shell's start-up file."""
    return re.search(rf"`([^`]*{shell_name}_source[^`]*)`", (ROOT / "README.md").read_text())[1]


@pytest.mark.parametrize(
    "line, offered",
    [
        ("p", "permtest predict phase-sim probe plot"),
        ("decode --save", "--save-model"),
        ("decode --preset h", "hussain"),
        ("plot --kind sw", "sweeps"),
        ("features --kind sp", "spectral"),
        ("features --band th", "theta"),
        ("trigger --target r", "rising random"),
        ("trigger --stimulator mag", "magstim: magpro:"),
        ("emulate --fault under", "underway"),
        ("label --unit m", "mV"),
    ],
)
def test_bash_completes(shell, line, offered):
    words = f"COMP_WORDS=(tmscli {line}); COMP_CWORD={len(line.split())}"
    script = f'{line_for("bash")}; {words}; _tmscli_completion tmscli; echo "${{COMPREPLY[@]}}"'
    assert shell(script).text.split() == offered.split()


def test_zsh_completes_with_nothing_but_the_readmes_line(tool, environment, tmp_path):
    (tmp_path / ".zshrc").write_text(line_for("zsh") + "\nPS1=ready:\n")
    keyboard, terminal = pty.openpty()
    zsh = subprocess.Popen(
        [tool("zsh"), "--no-globalrcs", "-i"],
        stdin=terminal,
        stdout=terminal,
        stderr=terminal,
        env=environment | {"ZDOTDIR": str(tmp_path), "TERM": "xterm"},
        start_new_session=True,
    )

    def read_until(text):
        seen = b""
        while text not in seen and select.select([keyboard], [], [], 60)[0]:
            seen += os.read(keyboard, 4096)
        return seen

    try:
        assert b"not found" not in read_until(b"ready:")
        os.write(keyboard, b"tmscli decode --preset h\t")
        assert b"ussain" in read_until(b"ussain")
    finally:
        zsh.kill()
        zsh.wait()
        os.close(keyboard)
        os.close(terminal)
