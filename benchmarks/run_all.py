"""Print the tables of docs/benchmarks.md, on an idle machine. Name scripts to run only those."""

import subprocess
import sys
from pathlib import Path

# The other scripts here measure accuracy, for the pages that name them.
TOPICS = {
    "Start-up and the whole pipe": ["startup", "pipe"],
    "Decoding": ["features", "decoding", "bayes_speed", "csp"],
    "Phase": ["phase_speed", "signals"],
    "Live": ["live_timing", "live"],
    "MEPs and statistics": ["meps", "review"],
    "Reading": ["scaling"],
}

for title, scripts in TOPICS.items():
    if chosen := [name for name in scripts if name in (sys.argv[1:] or scripts)]:
        print(f"\n## {title}\n\n| Measure | tmscli | Peer | Ratio | Target |", flush=True)
        print("|---|---|---|---|---|", flush=True)
        for name in chosen:
            subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
