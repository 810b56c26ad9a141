"""For docs/accuracy/phase.md: do triggered pulses give larger MEPs?

    python benchmarks/live_effects.py [PULSES]

Three labs run side by side in real time, each an emulated NeurOne and TTL box with the default
simulated person, and a ``trigger`` of its own. The default, 200 pulses each, takes 8 minutes.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from harness import TMSCLI

# isort: split
import numpy as np
from scipy.stats import mannwhitneyu

from tmscli.tables.formats import read_table

CALIBRATE = """
tmscli simulate --pulses 0 --duration 240 -o rest.vhdr
tmscli phase-sim rest.vhdr --spatial hjorth:C3 --save-model mu.npz
tmscli simulate -o pulses.vhdr
tmscli mep pulses.vhdr --emg FDI | tmscli label | tmscli features |
  tmscli decode --save-model state.npz
"""
LAB = """
tmscli emulate --amplifier neurone:{port} --block 4ms --stimulator ttl:{name} --intensity 55 -q &
trap 'kill $!; wait' EXIT
tmscli trigger --source neurone:127.0.0.1:{port} --stream-channels rest.vhdr --timeout 60 \
  {rule} --min-interval 1 --event A --stimulator ttl:{name} --arm --max-pulses {n_pulses} -q \
  --log-file {name}.csv --record {name}.vhdr
tmscli mep {name}.vhdr --emg FDI --event A | tmscli join - {name}.csv -o {name}.parquet
"""
# A state outlasts the interval, so a random pulse that followed a high one would not be random.
RULES = {
    "phase": "--model mu.npz --target trough --target random",
    "state": "--model state.npz --state high --state-confidence 0.6",
    "chance": "--model state.npz --state any",
}


def start(script, folder):
    command = ["bash", "-eo", "pipefail", "-c", f"PATH={Path(TMSCLI).parent}:$PATH\n{script}"]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)


def meps_uv(folder, name, target):
    table = read_table(folder / f"{name}.parquet")
    return table.numbers("mep_uv")[table.kept() & (table["target"] == target)]


def main(folder, n_pulses):
    assert start(CALIBRATE, folder).wait() == 0
    labs = [
        start(LAB.format(name=name, rule=rule, port=port, n_pulses=n_pulses), folder)
        for port, (name, rule) in enumerate(RULES.items(), 21_000)
    ]
    assert [lab.wait() for lab in labs] == [0] * len(labs)
    for target, name, control in (("trough", "phase", "phase"), ("high", "state", "chance")):
        ours, random = meps_uv(folder, name, target), meps_uv(folder, control, "random")
        p_value = mannwhitneyu(ours, random, alternative="greater").pvalue
        cells = [f"{np.median(meps):.0f} µV ({len(meps)})" for meps in (ours, random)]
        print(f"| {target} | {' | '.join(cells)} | {p_value:.2g} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 200)
