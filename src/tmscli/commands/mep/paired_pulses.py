"""Paired-pulse ratios: MEPs after a conditioning pulse over those of the test pulse alone."""

from typing import TypedDict

import numpy as np

from tmscli.commands.shared.conditions import find_level, known_median, levels
from tmscli.errors import TmscliError, warn
from tmscli.tables.table import Table


class PairedCondition(TypedDict):
    condition: object
    n_kept: int
    mean_uv: float
    median_uv: float
    mean_ratio: float
    median_ratio: float


def add_ratios(table: Table, by: str, control: str) -> tuple[object, list[PairedCondition]]:
    """Add ``mep_ratio``. Return the control as the table spells it, and each condition's sizes."""
    members = levels(table, by, np.ones(len(table), dtype=bool))
    control = find_level(control, list(members), "--control")
    if not table.numbers("mep_uv")[members[control]][table.kept()[members[control]]].sum() > 0:
        raise TmscliError(f"no kept trial of --control {control} has an MEP; choose another")
    conditions = describe_conditions(table, by, control)
    put_ratios(table, conditions, control)
    for pair, (name, rows) in zip(conditions, members.items(), strict=True):
        if pair["n_kept"] < len(rows) / 2 and table.kept().mean() >= 0.5:
            warn(f"most {name} trials were rejected; end --baseline before a conditioning pulse")
    return control, conditions


def describe_conditions(table: Table, by: str, control: object) -> list[PairedCondition]:
    """Each condition's kept MEPs, and their ratios to the control's; NaN if that has none."""
    sizes, kept = table.numbers("mep_uv"), table.kept()
    members = levels(table, by, np.ones(len(table), dtype=bool))
    found = {name: sizes[rows[kept[rows]]] for name, rows in members.items()}
    means = {name: float(uv.mean()) if uv.size else np.nan for name, uv in found.items()}
    medians = {name: known_median(uv) for name, uv in found.items()}
    return [
        {
            "condition": name,
            "n_kept": len(found[name]),
            "mean_uv": means[name],
            "median_uv": medians[name],
            "mean_ratio": means[name] / (means.get(control) or np.nan),
            "median_ratio": medians[name] / (medians.get(control) or np.nan),
        }
        for name in found
    ]


def put_ratios(table: Table, conditions: list[PairedCondition], control: object) -> None:
    """Set ``mep_ratio``: each MEP over the mean of the kept controls."""
    means = {pair["condition"]: pair["mean_uv"] for pair in conditions}
    table["mep_ratio"] = table.numbers("mep_uv") / (means.get(control) or np.nan)
