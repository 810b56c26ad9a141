"""Paired-pulse ratios: MEPs after a conditioning pulse over those of the test pulse alone."""

import numpy as np

from tmscli.commands.mep.result import MepResult
from tmscli.commands.shared.conditions import find_level, known_median, levels
from tmscli.errors import TmscliError, warn
from tmscli.tables.table import Table


def add_ratios(table: Table, result: MepResult, by: str, control: str) -> None:
    """Add ``mep_ratio``, each MEP over the kept controls' mean, and describe each condition."""
    members = levels(table, by, np.ones(len(table), dtype=bool))
    control = find_level(control, list(members), "--control")
    sizes, kept = table.numbers("mep_uv"), table.kept()
    found = {name: sizes[rows[kept[rows]]] for name, rows in members.items()}
    if not found[control].sum() > 0:
        raise TmscliError(f"no kept trial of --control {control} has an MEP; choose another")
    control_mean, control_median = float(found[control].mean()), known_median(found[control])
    table["mep_ratio"] = sizes / control_mean
    result.update({"by": by, "control": control, "conditions": []})
    for name, kept_uv in found.items():
        mean, median = float(kept_uv.mean()) if kept_uv.size else np.nan, known_median(kept_uv)
        result["conditions"].append(
            {
                "condition": name,
                "n_kept": len(kept_uv),
                "mean_uv": mean,
                "median_uv": median,
                "mean_ratio": mean / control_mean,
                "median_ratio": median / (control_median or np.nan),
            }
        )
        if len(kept_uv) < len(members[name]) / 2 and kept.mean() >= 0.5:
            warn(f"most {name} trials were rejected; end --baseline before a conditioning pulse")
