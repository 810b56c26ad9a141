"""From pulses to a table of MEPs."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from tmscli.arrays import Array, Bools, count
from tmscli.commands.mep.options import MepOptions
from tmscli.commands.mep.paired_pulses import add_ratios
from tmscli.commands.mep.result import MepResult
from tmscli.commands.mep.sweeps import choose_muscles, read_sweeps
from tmscli.commands.shared.conditions import known_median
from tmscli.commands.shared.tables import finish
from tmscli.emg import cleaning, measures, rejection, silent_period
from tmscli.emg.sweeps import Span, Sweeps
from tmscli.errors import TmscliError, warn
from tmscli.recordings.matching import is_there, match_pulses
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulses import Pulses, open_pulses
from tmscli.tables.table import Table

SHORTEST_BASELINE_S = 0.005
ROUNDING_S = 0.001  # a sweep that is said to end at 100 ms often lacks that last sample
# Each option's field in the rejection rules.
ACTIVITY_LIMITS = {
    "max_pre_rms": "max_pre_rms_uv",
    "max_pre_ratio": "max_pre_ratio",
    "max_pre_iqr": "max_pre_iqr",
    "max_pre_ptp": "max_pre_ptp_uv",
}
REMEDIES = {
    rejection.ACTIVITY: "check 'tmscli plot'; move --baseline off a conditioning pulse, raise the "
    "--max-pre-* limits, or use --keep-active for a contracted muscle",
    rejection.SHAPE: "check --emg, --event and --window, or lower --min-correlation",
    rejection.IMPLAUSIBLE: "check the file's unit (--unit), and that --window avoids the artefact",
}


@dataclass(frozen=True)
class Measuring:
    """How MEPs are measured and rejected."""

    window_s: Span
    baseline_s: Span
    cleaning: cleaning.Cleaning
    rules: rejection.Rules
    zero_absent: bool = False
    silent_period: bool = False

    @property
    def span_s(self) -> Span:
        """All the EMG that is needed."""
        times = [*self.window_s, *self.baseline_s, *(self.cleaning.detrend_s or ())]
        return min(times), max(*times, silent_period.LONGEST_S if self.silent_period else 0)


@dataclass(frozen=True)
class Muscle:
    """A muscle's readable trials, cleaned and measured; ``faults`` has an entry for every pulse."""

    name: str
    faults: Array
    sweeps: Sweeps
    hum_hz: list[float]
    measures: measures.Measures
    clipped: Bools

    def column(self, values: Array) -> Array:
        """Values of the readable trials as a column that is null in the others."""
        column = np.ma.masked_array(np.zeros(len(self.faults), values.dtype), mask=True)
        column[self.faults == ""] = values
        return column


def run(options: MepOptions) -> Table:
    with open_pulses(options.inputs, options.reading) as pulses:
        table, result = measure_meps(pulses, options.emg, _settings(options, pulses))
    asked_s, start_s = options.baseline[0], result["baseline_s"][0]
    if (options.preset or "baseline" in options.given) and start_s > asked_s + 0.002:
        warn(f"the sweeps cut the baseline: it starts at {start_s:g} s, not {asked_s:g} s")
    if options.control is not None:
        add_ratios(table, result, options.by, options.control)
    return finish(options, table, result)


def _settings(options: MepOptions, pulses: Pulses) -> Measuring:
    mains = pulses.recordings[0].mains_hz if options.mains is None else options.mains
    mains_hz = cleaning.MAINS_HZ if mains is None else (mains,) if mains else ()
    active = options.keep_active or options.silent_period
    limits = {
        field: limit
        for name, field in ACTIVITY_LIMITS.items()
        if (limit := getattr(options, name)) not in (None, math.inf)
        and (name in options.given or not active)
    }
    steps = cleaning.Cleaning(options.highpass, options.detrend, mains_hz, options.decay)
    rules = rejection.Rules(**limits, min_correlation=options.min_correlation)
    return Measuring(
        options.window, options.baseline, steps, rules, options.zero_absent, options.silent_period
    )


def measure_meps(
    pulses: Pulses, names: Sequence[str], settings: Measuring
) -> tuple[Table, MepResult]:
    """Measure the muscles, and report the one with the largest median MEP (Ermolova 2024)."""
    muscles = [measure_muscle(pulses, name, settings) for name in choose_muscles(pulses, names)]
    medians = {muscle.name: float(np.median(muscle.measures.mep_uv)) for muscle in muscles}
    chosen = max(muscles, key=lambda muscle: medians[muscle.name])
    table = pulses.table()
    pulses.remember(table, "emg")
    _add_columns(table, chosen, muscles, settings)
    table.reject(_reasons(chosen, muscles, settings))
    result = _result(table, chosen, medians, settings)
    _warn_of_doubts(result, chosen, settings)
    return table, result


def measure_muscle(pulses: Pulses, name: str, settings: Measuring, until_s: float = 0) -> Muscle:
    """Read, clean and measure one channel. The sweeps last ``until_s`` at least, if they can."""
    start_s, end_s = settings.span_s
    raw, faults = read_sweeps(pulses, name, (start_s, max(end_s, until_s)))
    _check_reach(raw, settings)
    if (faults != "").all():
        raise TmscliError(
            f"none of the {len(faults)} pulses can be measured in {name} "
            f"({Counter(faults.tolist()).most_common(1)[0][0]}); check --emg and --event"
        )
    raw = raw.take(faults == "")
    spans = settings.baseline_s, settings.window_s
    sweeps, hum_hz = cleaning.clean(raw, settings.cleaning, *spans)
    found = measures.measure(sweeps, *spans)
    if settings.zero_absent:
        found = replace(found, mep_uv=found.mep_uv * found.responded)
    rails = [pulses.limits_uv(row, name) or (np.nan, np.nan) for row in range(len(pulses))]
    clipped = measures.clipped(raw, settings.window_s, np.array(rails)[faults == ""])
    return Muscle(name, faults, sweeps, hum_hz, found, clipped)


def recording_is_there(table: Table) -> bool:
    """Whether the files that a table's MEPs came from are still where they were."""
    entry = table.meta["recordings"].get("emg")
    return bool(entry) and all(is_there(Path(path)) for path in entry["paths"])


def reread_muscle(table: Table, until_s: float) -> Muscle:
    """The sweeps of a table's rows, cleaned as they were for its MEPs."""
    result: MepResult = table.results["mep"]
    stored = result["settings"]
    steps, rules = cleaning.Cleaning(**stored["cleaning"]), rejection.Rules(**stored["rules"])
    settings = Measuring(**stored | {"cleaning": steps, "rules": rules})
    origin = Table(
        {name: table[name] for name in ("run", "onset_s")},
        {"recordings": {"emg": table.meta["recordings"]["emg"]}},
    )
    with match_pulses(origin, [], ReadOptions()) as pulses:
        return measure_muscle(pulses, result["muscle"], settings, until_s)


def _check_reach(raw: Sweeps, settings: Measuring) -> None:
    start, end = raw.times_s[[0, -1]]
    if end < settings.window_s[1] - ROUNDING_S - 1 / raw.sfreq:
        raise TmscliError(
            f"the sweeps end {1000 * end:g} ms after the pulse, before --window does "
            f"({1000 * settings.window_s[1]:g} ms); shorten it, or check --tmin and --sfreq"
        )
    if raw.within(settings.baseline_s).shape[1] < max(SHORTEST_BASELINE_S * raw.sfreq, 2):
        raise TmscliError(
            f"the sweeps start at {1000 * start:g} ms, which leaves under 5 ms of --baseline "
            f"(to {1000 * settings.baseline_s[1]:g} ms); move it, or check --tmin"
        )
    if raw.within(settings.window_s).shape[1] < 4:
        raise TmscliError(f"--window holds under 4 samples at {raw.sfreq:g} Hz; widen it")
    if raw.sfreq < 1000:
        warn(f"the EMG is sampled at {raw.sfreq:g} Hz; below 1000 Hz, MEPs come out too small")


def _add_columns(table: Table, chosen: Muscle, muscles: list[Muscle], settings: Measuring) -> None:
    table.put("muscle", np.full(len(table), chosen.name))
    columns = vars(chosen.measures) | {"clipped": chosen.clipped}
    if settings.silent_period:
        spans = settings.baseline_s, settings.window_s
        start, end = silent_period.silent_periods(chosen.sweeps, *spans)
        columns |= {"silent_period_ms": 1000 * (end - start), "silent_end_ms": 1000 * end}
    for name, values in columns.items():
        table.put(name, chosen.column(values))
    for muscle in muscles if len(muscles) > 1 else []:
        table.put(f"mep_{muscle.name}_uv", muscle.column(muscle.measures.mep_uv))


def _reasons(chosen: Muscle, muscles: list[Muscle], settings: Measuring) -> Array:
    readable = chosen.faults == ""
    in_any_muscle = np.ma.stack([each.column(each.measures.pre_ptp_uv) for each in muscles])
    judged = replace(chosen.measures, pre_ptp_uv=in_any_muscle.filled(0).max(axis=0)[readable])
    found = rejection.reasons(chosen.sweeps.within(settings.window_s), judged, settings.rules)
    return np.where(readable, np.asarray(chosen.column(found)), chosen.faults)


def _result(
    table: Table, chosen: Muscle, medians: dict[str, float], settings: Measuring
) -> MepResult:
    kept, sweeps = table.kept(), chosen.sweeps
    result: MepResult = {
        "muscle": chosen.name,
        "n_trials": len(table),
        "n_kept": count(kept),
        "n_rejected": count(~kept),
        "rejected": dict(Counter(table["reason"][~kept].tolist()).most_common()),
        "n_responded": count(table.numbers("responded")[kept] == 1),
        "n_clipped": count(chosen.clipped),
        "median_uv": known_median(table.numbers("mep_uv")[kept]),
        "median_latency_ms": known_median(table.numbers("latency_ms")[kept]),
        "window_s": settings.window_s,
        "baseline_s": tuple(sweeps.times_s[sweeps.columns(settings.baseline_s)][[0, -1]]),
        "hum_hz": chosen.hum_hz,
        "muscle_median_uv": medians,
        "settings": asdict(settings),
    }
    if settings.silent_period:
        periods = table.numbers("silent_period_ms")[kept]
        result["n_silent"] = count(np.isfinite(periods))
        result["median_silent_ms"] = known_median(periods)
    return result


def _warn_of_doubts(result: MepResult, chosen: Muscle, settings: Measuring) -> None:
    n_trials, responded = result["n_trials"], chosen.measures.responded
    if result["n_rejected"] > n_trials / 2:
        reason = next(iter(result["rejected"]))
        remedy = REMEDIES.get(reason, "check --emg and --event")
        warn(f"{result['n_rejected']} of {n_trials} trials were rejected ({reason}); {remedy}")
    if result["n_clipped"]:
        warn(
            f"{result['n_clipped']} of {n_trials} MEPs are clipped, so they were larger than "
            "measured; they are kept, and marked in the column 'clipped'"
        )
    if result["n_kept"] and not responded.any():
        warn(f"no pulse drew a response from {chosen.name}; check --emg, --event and --unit")
    elif (measures.peaks_at_edge(chosen.sweeps, settings.window_s) & responded).sum() > max(
        responded.sum() / 4, 1
    ):
        warn("many MEPs are cut by an end of --window; widen it, or check --event")
    if settings.silent_period and result["n_silent"] < result["n_responded"] / 2:
        warn(
            f"only {result['n_silent']} trials have a silent period that ends within the sweep "
            f"({1000 * chosen.sweeps.times_s[-1]:.0f} ms); the muscle must be contracted"
        )
