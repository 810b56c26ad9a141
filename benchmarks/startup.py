"""`tmscli --help` beside importing NumPy."""

import sys

from harness import TMSCLI, measure_process, report

numpy = measure_process(sys.executable, "-c", "import numpy", repeats=20).seconds
for words in (["--help"], ["features", "--help"]):
    ours = measure_process(TMSCLI, *words, repeats=20).seconds
    report(
        f"`tmscli {' '.join(words)}`",
        f"{1000 * ours:.0f} ms",
        f"`import numpy`, {1000 * numpy:.0f} ms",
        f"{ours / numpy:.2f} of its time",
        "≤ 1.5",
    )
