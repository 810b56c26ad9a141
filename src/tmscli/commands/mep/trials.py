"""The trials of a recording, as ``mep`` measures and rejects them before any edits."""

import re
from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Array, Bools
from tmscli.commands.mep.muscles import Muscle, measure_muscle
from tmscli.commands.shared.declaring import flag_of
from tmscli.emg import rejection
from tmscli.emg.measuring import Measuring
from tmscli.recordings.pulses import Pulses
from tmscli.tables.table import Table

# Each option's field in the rejection rules.
ACTIVITY_LIMITS = {
    "max_pre_rms": "max_pre_rms_uv",
    "max_pre_ratio": "max_pre_ratio",
    "max_pre_iqr": "max_pre_iqr",
    "max_pre_ptp": "max_pre_ptp_uv",
}


@dataclass(frozen=True)
class Trials:
    """A table with a row for every pulse, in order, and the muscles that fill it."""

    table: Table
    settings: Measuring
    muscles: list[Muscle]
    chosen: Muscle  # the one in the columns without a muscle's name
    medians_uv: dict[str, float]
    over_limit: dict[str, Bools]  # for each flag, which of the readable baselines break it


def measure_trials(
    pulses: Pulses, names: list[str], settings: Measuring, reported: str | None = None
) -> Trials:
    """Measure the muscles. By default the largest median MEP is reported (Ermolova 2024)."""
    muscles = [measure_muscle(pulses, name, settings) for name in names]
    medians = {muscle.name: float(np.median(muscle.meps.measures.mep_uv)) for muscle in muscles}
    chosen = muscles[names.index(reported or max(medians, key=medians.__getitem__))]
    table = pulses.table()
    pulses.remember(table, "emg")
    _add_columns(table, chosen, muscles, settings)
    over_limit = _reject(table, chosen, muscles, settings)
    return Trials(table, settings, muscles, chosen, medians, over_limit)


def muscle_column(name: str, muscle: str) -> str:
    """The column that one muscle of several has for a measure: ``mep_APB_uv`` for ``mep_uv``."""
    measure = re.sub(r"(_uv|_ms)+$", "", name)
    return f"{measure}_{muscle}{name.removeprefix(measure)}"


def _add_columns(table: Table, chosen: Muscle, muscles: list[Muscle], settings: Measuring) -> None:
    table.put("muscle", np.full(len(table), chosen.name))
    for name, values in _columns(chosen, settings).items():
        table.put(name, chosen.column(values))
    for muscle in muscles if len(muscles) > 1 else []:
        for name, values in _columns(muscle, settings).items():
            table.put(muscle_column(name, muscle.name), muscle.column(values))


def _columns(muscle: Muscle, settings: Measuring) -> dict[str, Array]:
    columns = vars(muscle.meps.measures) | {"clipped": muscle.meps.clipped}
    if settings.cleaning.bridge:
        columns["spike"] = muscle.meps.spike
    if silent := muscle.meps.silent:
        columns["silent_period_ms"] = 1000 * (silent.end_s - silent.start_s)
        columns["silent_end_ms"] = 1000 * silent.end_s
        columns["silent_reason"] = silent.reason
    return columns


def _reject(
    table: Table, chosen: Muscle, muscles: list[Muscle], settings: Measuring
) -> dict[str, Bools]:
    """Reject trials, and return which baselines were over each flag's limit."""
    readable = chosen.faults == ""
    ranges = np.ma.stack([muscle.column(muscle.meps.measures.pre_ptp_uv) for muscle in muscles])
    judged = replace(chosen.meps.measures, pre_ptp_uv=ranges.filled(0).max(axis=0)[readable])
    over = rejection.over_limits(judged, rejection.learn_limits(judged, settings.rules))
    window = chosen.meps.sweeps.within(settings.window_s)
    reasons = rejection.reasons(window, over, settings.rules.min_correlation)
    table.reject(np.where(readable, np.asarray(chosen.column(reasons)), chosen.faults))
    return {flag_of(name): over[rule] for name, rule in ACTIVITY_LIMITS.items() if rule in over}
