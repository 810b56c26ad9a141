"""Paired-pulse ratios: MEPs after a conditioning pulse over those of the test pulse alone."""

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.errors import TmscliError, warn
from tmscli.tables.table import Table
from tmscli.workflows.conditions import find_level, known_median, levels


def add_ratios(table: Table, by: str, control: str) -> Json:
    """Add ``mep_ratio``, each MEP over the kept controls' mean, and describe each condition."""
    members = levels(table, by, np.ones(len(table), dtype=bool))
    control = find_level(control, list(members), "--control")
    sizes, kept = table.numbers("mep_uv"), table.kept()
    found = {name: sizes[rows[kept[rows]]] for name, rows in members.items()}
    if not found[control].sum() > 0:
        raise TmscliError(f"no kept trial of --control {control} has an MEP; choose another")
    base = _centres(found[control])
    table["mep_ratio"] = sizes / base["mean_uv"]
    conditions = []
    for name, own in found.items():
        centres = _centres(own)
        ratios = {
            f"{centre}_ratio": centres[f"{centre}_uv"] / (base[f"{centre}_uv"] or np.nan)
            for centre in ("mean", "median")
        }
        conditions.append({"condition": name, "n_kept": len(own)} | centres | ratios)
        if len(own) < len(members[name]) / 2 and kept.mean() >= 0.5:
            warn(f"most {name} trials were rejected; end --baseline before a conditioning pulse")
    return {"by": by, "control": control, "conditions": conditions}


def _centres(sizes: Floats) -> dict[str, float]:
    return {
        "mean_uv": float(sizes.mean()) if sizes.size else np.nan,
        "median_uv": known_median(sizes),
    }
