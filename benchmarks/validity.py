"""How often `decode | permtest` calls simulated people significant, for docs/decoding.md.

Takes about an hour of CPU time; give a smaller number of data sets as an argument.
"""

import io
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import harness  # noqa: F401

import numpy as np
from click.testing import CliRunner
from power_tables import power_table

from tmscli.cli.main import cli
from tmscli.commands.shared.common import usable_cpus
from tmscli.tables.formats import dump_table, parse_table

HUSSAIN = ["--preset", "hussain"]
CASES = [
    ("noise", {}, []),
    ("EEG and MEP drift independently", {"drift": "wander"}, []),
    ("EEG and MEP drift independently", {"drift": "wander"}, HUSSAIN),
    ("both follow a linear trend", {"drift": "trend"}, []),
    ("link in one feature", {"link_auc": 0.64}, []),
    ("link in one feature, with drift", {"link_auc": 0.64, "drift": "wander"}, []),
    ("link in five channels", {"link_auc": 0.64, "n_linked": 5}, []),
    ("link in five channels, with drift", {"link_auc": 0.64, "n_linked": 5, "drift": "wander"}, []),
]


def analyse(person, preset, seed):
    stream = io.BytesIO()
    dump_table(power_table(seed, 500, **person), stream, "parquet")
    data = stream.getvalue()
    n = "19" if preset else "99"
    for stage in (["decode"], ["permtest", "-n", n, "--stop-early", "--jobs", "1"]):
        data = CliRunner().invoke(cli, [*stage, *preset, "--seed", str(seed)], data).stdout_bytes
    results = parse_table(data, "permtest").results
    low, high = results["decode"]["auc_interval"] or (np.nan, np.nan)
    covers = np.nan if np.isnan(low) else low <= 0.5 <= high
    return results["permtest"]["p_value"] <= 0.05, results["decode"]["auc"], covers


def main(n_sets=200):
    print(
        "| Data | Analysis | Significant | Mean AUC | Interval holds 0.5 |\n|---|---|---|---|---|"
    )
    with ProcessPoolExecutor(usable_cpus()) as pool:
        for name, person, preset in CASES:
            runs = pool.map(partial(analyse, person, preset), range(n_sets))
            significant, auc, covered = np.mean(list(runs), axis=0)
            analysis, held = ("published", "") if preset else ("default", f"{100 * covered:.1f} %")
            print(
                f"| {name} | {analysis} | {100 * significant:.1f} % | {auc:.3f} | {held} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
