"""All that the review page is told, as JSON: the trials, their sweeps and the earlier edits."""

import base64
import zlib
from pathlib import PureWindowsPath

import numpy as np

from tmscli.arrays import Array, Floats, Ints, Json
from tmscli.commands.mep import edits
from tmscli.commands.mep.muscles import Muscle
from tmscli.commands.mep.trials import Trials, muscle_column
from tmscli.commands.review.doubts import doubts_of
from tmscli.emg.measuring import Measuring
from tmscli.errors import printable
from tmscli.tables.table import KEEP_WORDS, Table

AFTER_WINDOW_S = 0.04
MISSING, LARGEST = -32768, 32767  # as 16-bit samples
STEPS_IN_NOISE = 8  # a sample is rounded to this fraction of the baseline's SD
MOST_CONDITIONS = 12  # columns, which must fit in a line or two


def page_contents(table: Table, trials: Trials, rows: Ints) -> Json:
    """``rows`` is where each row of the reviewed table is among all the recording's trials."""
    settings = trials.settings
    others = [muscle for muscle in trials.muscles if muscle is not trials.chosen]
    return {
        "madeFor": edits.fingerprint(trials),
        "nPulses": len(trials.table),
        "windowMs": [1000 * time for time in settings.window_s],
        "baselineMs": [1000 * time for time in settings.baseline_s],
        "onsetLimitsMs": edits.onset_limits_ms(settings),
        "byEye": edits.BY_EYE,
        "keepWords": KEEP_WORDS,
        "earlierEdits": table.results["mep"].get("edits", []),
        "trials": _trials(table, trials, rows),
        "conditions": _conditions(table, trials, rows),
        "muscles": [_sweeps(muscle, settings, rows) for muscle in (trials.chosen, *others)],
    }


def _trials(table: Table, trials: Trials, rows: Ints) -> list[Json]:
    """Each trial as ``mep`` finds it without edits, which the page lays over it."""
    found, doubts = trials.table.take(rows), doubts_of(trials)
    measures = {"size": "mep_uv", "latency": "latency_ms", "rms": "pre_rms_uv"}
    if trials.settings.silent_period:
        measures |= {"silentPeriod": "silent_period_ms", "silentEnd": "silent_end_ms"}
    columns = {key: _rounded(found.numbers(name)) for key, name in measures.items()} | {
        "trial": found["trial"].tolist(),
        "reason": found["reason"].tolist(),
        "hasSweep": (trials.chosen.faults[rows] == "").tolist(),
        "responded": (found.numbers("responded") == 1).tolist(),
        "rejectedLater": _rejected_later(table, found).tolist(),
        "doubts": [doubts[row] for row in rows],
    }
    return [
        dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
    ]


def _rounded(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else round(value, 3) for value in values.tolist()]


def _rejected_later(table: Table, found: Table) -> Array:
    """Which rows a command after ``mep`` rejected, so that no edit can restore them."""
    decided = {edit["trial"]: edit["keep"] for edit in table.results["mep"].get("edits", [])}
    kept_by_mep = [
        kept if decided.get(trial) is None else decided[trial]
        for trial, kept in zip(found["trial"].tolist(), found.kept(), strict=True)
    ]
    return np.asarray(kept_by_mep & ~table.kept())


def _conditions(table: Table, trials: Trials, rows: Ints) -> list[tuple[str, list[str]]]:
    """The columns that may tell a trial's condition, as text, and the file that it is from."""
    files = [PureWindowsPath(path).name for path in trials.table.meta["recordings"]["emg"]["paths"]]
    measures = [*vars(trials.chosen.meps.measures), "clipped", "spike", "silent_reason"]
    measures += [muscle_column(name, muscle.name) for name in measures for muscle in trials.muscles]
    shown = [("file", [printable(files[run - 1]) for run in trials.table["run"][rows]])]
    for name in table:
        column = table[name]
        if column.ndim > 1 or name in (*measures, "trial", "run", "keep", "muscle", "edited"):
            continue
        # Features and other measures differ from trial to trial, and conditions do not.
        if column.dtype.kind in "fc" and len(np.unique(column)) > max(len(column) / 2, 1):
            continue
        null = table.is_null(name)
        if name == "reason":  # only a later command's is not on the page already
            null = null | ~_rejected_later(table, trials.table.take(rows))
        if not null.all():
            cells = zip(column.tolist(), null, strict=True)
            shown.append((name, ["" if gap else printable(str(cell)) for cell, gap in cells]))
    return shown[:MOST_CONDITIONS]


def _sweeps(muscle: Muscle, settings: Measuring, rows: Ints) -> Json:
    """Every sample of the cleaned sweeps, as deflated 16-bit differences: about a byte each."""
    sweeps = muscle.meps.sweeps
    if not settings.silent_period:
        sweeps = sweeps.until(settings.window_s[1] + AFTER_WINDOW_S)
    # The stimulus artefact may be far larger than the MEP, so it is clipped and sets no step.
    spans = settings.baseline_s, (settings.window_s[0], sweeps.times_s[-1])
    peak_uv = np.max([np.nanmax(np.abs(sweeps.within(span)), axis=1) for span in spans], axis=0)
    step_uv = np.maximum(2 * peak_uv / LARGEST, muscle.background.noise_uv / STEPS_IN_NOISE)
    step_uv = np.ceil(1e4 * step_uv + 1) / 1e4  # few digits, and never 0
    steps = np.clip(np.round(sweeps.uv / step_uv[:, None]), -LARGEST, LARGEST)
    samples = np.full((len(muscle.faults), steps.shape[1]), MISSING, dtype="<i2")
    samples[muscle.faults == ""] = np.nan_to_num(steps, nan=MISSING)
    differences = np.diff(samples[rows].ravel(), prepend=np.int16(0))  # overflow wraps, both ways
    return {
        "name": printable(muscle.name),
        "sfreq": sweeps.sfreq,
        "first": sweeps.first,
        "nSamples": steps.shape[1],
        "stepsUv": np.ma.filled(muscle.column(step_uv), 0)[rows].tolist(),
        "samples": base64.b64encode(zlib.compress(differences.astype("<i2").tobytes(), 4)).decode(),
    }
