"""A hunt, hands-free or by hand, and what it found."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tmscli.arrays import Json
from tmscli.commands.hunt.manual import hunt_by_hand
from tmscli.commands.hunt.options import HuntOptions
from tmscli.commands.hunt.result import HuntResult
from tmscli.commands.shared.aiming import make_experiment, make_rules, make_targets
from tmscli.commands.shared.firing import exit_if_signalled, run_on_devices
from tmscli.commands.shared.tables import finish
from tmscli.commands.threshold.work import threshold_row
from tmscli.emg import hunting
from tmscli.errors import TmscliError, warn
from tmscli.live.hunting import Hunt, HuntDesign
from tmscli.live.session import TriggerResult
from tmscli.tables.table import Table

PATIENCE_S = 30.0  # for a muscle that allows no pulse, while the stimulator stays armed
UNFINISHED = "unfinished"


def run(options: HuntOptions) -> None:
    fired = None
    if options.manual:
        hunt = _new_hunt(options, ["random"])
        table, log = hunt_by_hand(options, hunt)
    else:
        hunt, table, fired = _hands_free(options)
        log = fired["log"]
    try:
        hunt.check()
    except TmscliError as error:
        dry_run = "; this was a dry run, without --arm" * bool(fired and not fired["armed"])
        raise TmscliError(f"{error}{dry_run}{f'; the pulses are in {log}' * bool(log)}") from error
    result = _conclude(hunt, table, log)
    if fired:
        result["run"] = fired
    for row in result["thresholds"]:
        _warn_of_doubt(row, options, log)
    finish(options, table, result)
    exit_if_signalled(fired["ended"] if fired else "")


def _new_hunt(options: HuntOptions, targets: Sequence[str]) -> Hunt:
    return Hunt(
        hunting.HuntPlan(
            options.start,
            options.max_intensity,
            options.pulses,
            options.precision,
            tuple(targets),
            options.criterion,
            options.seed,
        )
    )


def _hands_free(options: HuntOptions) -> tuple[Hunt, Table, TriggerResult]:
    rules = make_rules(options)
    hunt = _new_hunt(options, [str(target) for target in make_targets(options, rules)])
    experiment = make_experiment(options, rules, HuntDesign.of(hunt), options.output)
    assert experiment.muscle
    experiment = replace(
        experiment,
        limits=replace(experiment.limits, max_rise_pct=hunting.MOST_RISE_PCT),
        muscle=replace(experiment.muscle, patience_s=PATIENCE_S),
    )
    if (n_pulses := options.pulses * len(hunt.plan.targets)) > (options.max_pulses or math.inf):
        warn(f"--max-pulses {options.max_pulses} may cut the hunt's {n_pulses} pulses short")
    return hunt, *run_on_devices(options, experiment, options.output)


def _conclude(hunt: Hunt, table: Table, log: Path | None) -> HuntResult:
    """The result. Each target's last row gets its status too, since a CSV keeps no result."""
    rows = [_threshold(hunt, target) for target in hunt.plan.targets]
    statuses = [""] * len(table)
    for target, row in zip(hunt.plan.targets, rows, strict=True):
        for last in np.flatnonzero((table["target"] == target) & table.kept())[-1:]:
            statuses[last] = row["status"]
    table.put("threshold_status", np.array(statuses, dtype=str))
    only = {} if rows[1:] else rows[0]
    return {
        "threshold": only.get("threshold", math.nan),
        "threshold_low": only.get("threshold_low", math.nan),
        "threshold_high": only.get("threshold_high", math.nan),
        "thresholds": rows,
        "criterion_uv": hunt.plan.criterion_uv,
        "n_pulses": len(table),
        "n_spoiled": int(np.sum(~table.kept())),
        "log": log,
    }


def _threshold(hunt: Hunt, target: str) -> Json:
    row: Json = dict.fromkeys(("threshold", "threshold_low", "threshold_high"), math.nan)
    row |= {"group": [target], "n_trials": 0, "n_hits": 0}
    if pulses := hunting.counted(hunt.pulses, target):
        _, intensities, hits = zip(*pulses, strict=True)
        row |= threshold_row(np.array(intensities, dtype=float), np.array(hits, dtype=bool))
        if row["status"] == "ok" and math.isnan(row["threshold_low"]):
            row["status"] = "undecided"  # it may be far too high, and so would what rests on it
    is_finished = hunting.is_finished(hunt.plan, hunt.pulses, target)
    return row if is_finished else row | {"status": UNFINISHED}


def _warn_of_doubt(row: Json, options: HuntOptions, log: Path | None) -> None:
    which = "the hunt" + f" at {row['group'][0]}" * (row["group"] != ["random"])
    if row["status"] == UNFINISHED:
        remedy = f"; go on with --resume {log}" * bool(options.manual and log)
        warn(f"{which} was cut off after {row['n_trials']} of {options.pulses} pulses{remedy}")
    elif row["status"] != "ok":
        warn(
            f"{which} gave no sound threshold ({row['status']}); look for muscle activity, an "
            "artefact in the window or a coil that moved, check --start, and hunt again"
        )
    elif math.isnan(row["threshold_high"]):
        warn(f"{which} had too few hits to bound the threshold from above; use more --pulses")
