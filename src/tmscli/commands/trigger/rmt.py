"""The motor threshold that ``--rmt`` names."""

from pathlib import Path

import numpy as np

from tmscli.arrays import Json
from tmscli.commands.shared.summary import format_number
from tmscli.commands.shared.tables import read_input
from tmscli.errors import TmscliError, listing
from tmscli.tables.table import Table

REMEDY = "hunt again, or give --rmt a number"


def read_rmt(given: float | Path) -> float:
    """A number as it is, or the one sound threshold in a table of ``hunt`` or ``threshold``."""
    if not isinstance(given, Path):
        return given
    rows = _thresholds(read_input(given), given)
    found = listing(format_number(row["threshold"], ".1f") for row in rows)
    if len(rows) > 1:
        raise TmscliError(f"{given} has {len(rows)} thresholds ({found}); give --rmt one of them")
    if rows[0]["status"] != "ok":
        raise TmscliError(f"the threshold in {given} ({found}) is '{rows[0]['status']}'; {REMEDY}")
    if not 1 <= rows[0]["threshold"] <= 100:
        raise TmscliError(f"the threshold in {given} ({found}) is not in % of output; {REMEDY}")
    return float(rows[0]["threshold"])


def _thresholds(table: Table, path: Path) -> list[Json]:
    if result := table.results.get("threshold") or table.results.get("hunt"):
        if result.get("intensity", "intensity_pct") != "intensity_pct":
            raise TmscliError(f"{path} has thresholds of {result['intensity']!r}; {REMEDY}")
        return list(result["thresholds"])
    # A CSV keeps no results, so hunt's table says in a column which row is a target's last.
    if "threshold_status" not in table or table.is_null("threshold_status").all():
        raise TmscliError(
            f"{path} holds no finished hunt; give --rmt the table that hunt wrote, which is not "
            "its log, or a number"
        )
    return [
        {"threshold": table.numbers("threshold")[row], "status": table["threshold_status"][row]}
        for row in np.flatnonzero(~table.is_null("threshold_status"))
    ]
