import runpy
import subprocess
from pathlib import Path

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


def test_bash_completes_commands_and_options(shell):
    def complete(line):
        words = f"COMP_WORDS=({line}); COMP_CWORD={len(line.split()) - 1}"
        script = (
            f'eval "$(_TMSCLI_COMPLETE=bash_source tmscli)"; {words}; _tmscli_completion tmscli'
        )
        return shell(f'{script}; echo "${{COMPREPLY[@]}}"').text.split()

    assert complete("tmscli p") == ["permtest", "predict", "phase-sim", "probe", "plot"]
    assert complete("tmscli decode --save") == ["--save-model"]
    assert complete("tmscli decode --preset h") == ["hussain"]
