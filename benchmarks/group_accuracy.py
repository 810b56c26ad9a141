"""For docs/accuracy/decoding.md: what a group with no link scores, by number of trials.

Takes about ten minutes of CPU time.
"""

import subprocess
import tempfile
from pathlib import Path

from harness import TMSCLI

from click.testing import CliRunner
from power_tables import power_table

from tmscli.cli.main import cli
from tmscli.tables.formats import parse_table, write_table

N_PEOPLE, N_PERMUTATIONS, SIZES = 20, 19, (50, 150, 450)


def group(*arguments, data=b""):
    return subprocess.check_output([TMSCLI, "group", "-q", *map(str, arguments)], input=data)


def summaries(data):
    found = parse_table(data, "group").results["group"]["summaries"]
    return [summary for summary in found if summary["measure"] == "auc"]


def study(folder, preset):
    paths = [folder / f"sub-{seed}.parquet" for seed in range(N_PEOPLE)]
    for seed, path in enumerate(paths):
        write_table(power_table(seed, max(SIZES)), path)
        path.write_bytes(CliRunner().invoke(cli, ["decode", str(path), *preset]).stdout_bytes)
    first = [word for size in SIZES for word in ("--first", size)]
    return group(*paths, "--generalize", "trials", *first, "-n", N_PERMUTATIONS, *preset)


if __name__ == "__main__":
    print("| Analysis | Trials | Mean AUC | Mean of the nulls | p against them | p against 0.55 |")
    for name, preset in (("`--preset hussain`", ["--preset", "hussain"]), ("Default", [])):
        with tempfile.TemporaryDirectory() as scratch:
            data = study(Path(scratch), preset)
        fixed = summaries(group("--chance", 0.55, *preset, data=data))
        for nulls, given in zip(summaries(data), fixed, strict=True):
            print(
                f"| {name} | {nulls['condition']} | {nulls['mean']:.3f} | {nulls['chance']:.3f} | "
                f"{nulls['p_value']:.2g} | {given['p_value']:.2g} |",
                flush=True,
            )
