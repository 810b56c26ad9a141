"""From trials to a table of motor thresholds."""

import numpy as np

from tmscli.arrays import Bools, Floats, Json
from tmscli.commands.shared.conditions import doses, groups, summary_table
from tmscli.commands.shared.tables import finish, read_input
from tmscli.commands.threshold.options import ThresholdOptions
from tmscli.commands.threshold.result import ThresholdResult
from tmscli.emg import threshold
from tmscli.errors import TmscliError
from tmscli.tables.table import Table

FULL_OUTPUT_PCT = 100


def run(options: ThresholdOptions) -> Table:
    table, by, spread = read_input(options.input), options.by, options.spread
    intensity, amplitude, criterion_uv = options.intensity, options.amplitude, options.criterion
    strengths, sizes, usable = doses(table, intensity, amplitude, options.unit)
    usable &= strengths > 0  # no pulse, no evidence
    if not usable.any():
        raise TmscliError(f"column {intensity!r} is 0 in every kept trial; check --intensity")
    hits = sizes >= criterion_uv
    found = groups(table, by, usable)
    rows = {key: _row(strengths[members], hits[members], spread) for key, members in found.items()}
    result: ThresholdResult = {
        "intensity": intensity,
        "by": by,
        "criterion_uv": criterion_uv,
        "spread": spread,
        "thresholds": [
            {"group": key} | rows[key] | _points(strengths[members], hits[members])
            for key, members in found.items()
        ],
    }
    return finish(options, summary_table(table, by, list(rows.items())), result)


def _row(intensity: Floats, hit: Bools, spread: float) -> Json:
    found = threshold.likeliest_threshold(intensity, hit, spread)
    suggested = found.next_intensity
    if intensity.max() <= FULL_OUTPUT_PCT:
        suggested = min(suggested, FULL_OUTPUT_PCT)
    return {
        "status": "no misses" if hit.all() else "ok" if hit.any() else "no hits",
        "threshold": found.value,
        "threshold_low": found.low,
        "threshold_high": found.high,
        # Stimulators take whole percents; intensities on a small scale, as in tesla, are not those.
        "next_intensity": float(round(suggested, 0 if suggested >= 10 else 2)),
        "five_of_ten": threshold.five_of_ten(intensity, hit),
        "n_trials": len(hit),
        "n_hits": hit.sum(),
    }


def _points(intensity: Floats, hit: Bools) -> Json:
    tried, level, counts = np.unique(intensity, return_inverse=True, return_counts=True)
    return {"intensities": tried, "trials": counts, "hits": np.bincount(level, hit).astype(int)}
