"""Print a cohort's results beside the paper's. Usage: compare.py PUBLISHED.json HONEST.json NAME"""

import json
import sys
from pathlib import Path

MEASURES = ["AUC, mean ± SEM", "AUC of the null", "People above chance", "MEP modulation, %"]
# Hussain & Quentin (2022), section 3.
PAPER = ["0.62 ± 0.01", "0.55", "16 of 20", "23.7 ± 3.0"]


def column(path):
    group = json.loads(Path(path).read_text())["results"]["group"]
    summaries = {summary["measure"]: summary for summary in group["summaries"]}
    auc, modulation = summaries["auc"], summaries["mep_modulation_pct"]
    return [
        f"{auc['mean']:.2f} ± {auc['sem'] or 0:.2f}",
        f"{auc['chance']:.2f}",
        f"{auc['n_significant']} of {auc['n_tested']}",
        f"{modulation['mean']:.1f} ± {modulation['sem'] or 0:.1f}",
    ]


published, honest, cohort = sys.argv[1:]
header = ("", "The paper", f"{cohort}, its protocol", f"{cohort}, honest")
for row in [header, *zip(MEASURES, PAPER, column(published), column(honest), strict=True)]:
    print("{:<22}{:<14}{:<26}{}".format(*row))
