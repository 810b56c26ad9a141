"""From trials to a table of motor thresholds."""

import numpy as np

from tmscli.arrays import Bools, Floats, Json
from tmscli.commands.shared.comparisons import warn_of_pooled_people
from tmscli.commands.shared.conditions import Key, groups, summary_table, with_intensities
from tmscli.commands.shared.tables import finish, read_input
from tmscli.commands.threshold.hits import read_hits
from tmscli.commands.threshold.options import ThresholdOptions
from tmscli.commands.threshold.result import ThresholdResult
from tmscli.emg import threshold
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table

FULL_OUTPUT_PCT = 100
POOR_FIT = "poor fit"


def run(options: ThresholdOptions) -> Table:
    table, by, spread = read_input(options.input), options.by, options.spread
    outcomes, response, by_size = read_hits(table, options)
    strengths, usable = with_intensities(table, options.intensity, outcomes)
    usable &= strengths > 0  # no pulse, no evidence
    if not usable.any():
        raise TmscliError(
            f"column {options.intensity!r} is 0 in every kept trial; check --intensity"
        )
    hits, found = outcomes == 1, groups(table, by, usable)
    warn_of_pooled_people(table, by, found.values())
    rows = {
        key: threshold_row(strengths[members], hits[members], spread)
        for key, members in found.items()
    }
    _warn_of_doubts(rows, spread)
    result: ThresholdResult = {
        "intensity": options.intensity,
        "by": by,
        "criterion_uv": options.criterion if by_size else None,
        "response": response,
        "spread": spread,
        "thresholds": [
            {"group": key} | rows[key] | _points(strengths[members], hits[members])
            for key, members in found.items()
        ],
    }
    return finish(options, summary_table(table, by, list(rows.items())), result)


def threshold_row(intensity: Floats, hit: Bools, spread: float = threshold.SPREAD) -> Json:
    """One condition's row, from its pulses of shape (n_pulses,)."""
    found = threshold.likeliest_threshold(intensity, hit, spread)
    suggested = found.next_intensity
    if intensity.max() <= FULL_OUTPUT_PCT:
        suggested = min(suggested, FULL_OUTPUT_PCT)
    faults = {
        "no misses": hit.all(),
        "no hits": not hit.any(),
        POOR_FIT: not found.fits,
        "undecided": np.isnan(found.value),
    }
    return {
        "status": next((status for status, holds in faults.items() if holds), "ok"),
        "threshold": found.value,
        "threshold_low": found.low,
        "threshold_high": found.high,
        # Stimulators take whole percents; intensities on a small scale, as in tesla, are not those.
        "next_intensity": float(round(suggested, 0 if suggested >= 10 else 2)),
        "five_of_ten": threshold.five_of_ten(intensity, hit),
        "n_trials": len(hit),
        "n_hits": hit.sum(),
        "n_false_hits": found.n_false_hits,
        "n_false_misses": found.n_false_misses,
        "fit_p_value": found.fit_p_value,
    }


def _warn_of_doubts(rows: dict[Key, Json], spread: float) -> None:
    if poor := [" ".join(map(str, key)) for key, row in rows.items() if row["status"] == POOR_FIT]:
        where = f" in {listing(poor, 3)}" if any(poor) else ""
        warn(
            f"the hits{where} do not rise with intensity as a threshold with a spread of "
            f"{spread:g} would; look for muscle activity or a moved coil, or raise --spread"
        )
    hits, misses = (
        sum(row[name] for row in rows.values()) for name in ("n_false_hits", "n_false_misses")
    )
    if hits or misses:
        warn(
            f"{hits} hit(s) far below the threshold and {misses} miss(es) far above it "
            "were taken to be false; look at their sweeps"
        )


def _points(intensity: Floats, hit: Bools) -> Json:
    tried, level, counts = np.unique(intensity, return_inverse=True, return_counts=True)
    return {"intensities": tried, "trials": counts, "hits": np.bincount(level, hit).astype(int)}
