"""The whole pipe for one person of the size of Hussain's: 600 pulses, 30 channels at 5 kHz."""

import tempfile
from contextlib import chdir

from harness import TMSCLI, measure_process, report

STAGES = ["mep p.vhdr --emg FDI", "label", "features", "decode", "permtest -n 500"]


def seconds(stages):
    line = " | ".join(f"{TMSCLI} {stage}" for stage in stages)
    return measure_process("bash", "-o", "pipefail", "-c", line, repeats=2).seconds


with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
    measure_process(TMSCLI, "simulate", "--sfreq", 5000, "--interval", 5, "-q", "-o", "p.vhdr")
    for name, preset in [("the defaults", ""), ("`--preset hussain`", " --preset hussain")]:
        stages = [stage + preset for stage in STAGES]
        report(f"Recording to decoder, {name}", f"{seconds(stages[:-1]):.1f} s")
        measure = f"Recording to p-value, 500 permutations, {name}"
        report(measure, f"{seconds(stages):.1f} s", target="< 60 s")
