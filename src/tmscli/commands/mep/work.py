"""From pulses to a table of MEPs."""

import math
from dataclasses import asdict, replace
from typing import cast

from tmscli.arrays import count
from tmscli.commands.mep import doubts
from tmscli.commands.mep.amplitudes import has_amplitudes_alone, take_amplitudes
from tmscli.commands.mep.edits import apply_edits, read_edits
from tmscli.commands.mep.muscles import Muscle, measure_muscle, with_baseline_in_reach
from tmscli.commands.mep.options import MepOptions
from tmscli.commands.mep.paired_pulses import add_ratios
from tmscli.commands.mep.result import MepResult, counted
from tmscli.commands.mep.sweeps import choose_muscles
from tmscli.commands.mep.trials import ACTIVITY_LIMITS, measure_trials
from tmscli.commands.shared.tables import finish
from tmscli.emg import cleaning, rejection
from tmscli.emg.measuring import Measuring
from tmscli.errors import listing, warn
from tmscli.recordings.pulses import Pulses, open_pulses
from tmscli.tables.table import Table


def run(options: MepOptions) -> Table:
    if len(options.inputs) == 1 and has_amplitudes_alone(options.inputs[0]):
        table, result = take_amplitudes(options)
    else:
        with open_pulses(options.inputs, options.reading) as pulses:
            table, result = _measure(pulses, options)
    if options.control is not None:
        control, conditions = add_ratios(table, options.by, options.control)
        result.update({"by": options.by, "control": control, "conditions": conditions})
    return finish(options, table, result)


def _measure(pulses: Pulses, options: MepOptions) -> tuple[Table, MepResult]:
    """Measure the muscles, apply any edits, and warn of what deserves doubt."""
    names, settings = choose_muscles(pulses, options.emg), _settings(options, pulses)
    baseline_is_set = bool(options.preset) or "baseline" in options.given
    if not baseline_is_set:
        settings = with_baseline_in_reach(pulses, names[0], settings)
    if options.find_window:
        settings = _with_found_window(pulses, names, settings)
    trials = measure_trials(pulses, names, settings)
    table, chosen = trials.table, trials.chosen
    automatic_reasons = set(table["reason"].tolist())
    edited = apply_edits(read_edits(options.edits, trials), trials) if options.edits else {}
    result = cast(MepResult, _result(table, chosen, trials.medians_uv, settings) | edited)

    for muscle in trials.muscles:
        doubts.warn_of_channel(pulses, muscle)
        if muscle is not chosen:
            doubts.warn_of_missed_response(muscle, settings)
    doubts.warn_of_rejection(result, automatic_reasons, trials.over_limit, pulses, settings)
    doubts.warn_of_sweeps(result, chosen, settings)
    asked_s, start_s = options.baseline[0], result["baseline_s"][0]
    if baseline_is_set and start_s > asked_s + 0.002:
        warn(f"the sweeps cut the baseline: it starts at {start_s:g} s, not {asked_s:g} s")
    return table, result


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
    rebound = options.rebound and (options.decay or "rebound" in options.given)
    steps = cleaning.Cleaning(
        options.highpass, options.detrend, mains_hz, options.decay, options.bridge, rebound
    )
    rules = rejection.Rules(**limits, min_correlation=options.min_correlation)
    return Measuring(
        options.window, options.baseline, steps, rules, options.zero_absent, options.silent_period
    )


def _with_found_window(pulses: Pulses, names: list[str], settings: Measuring) -> Measuring:
    """The settings with one window that holds the responses of every muscle."""
    # The search needs no window, but cleaning ends where one starts. A short one fits any sweep.
    start_s = settings.window_s[0]
    searching = replace(settings, window_s=(start_s, start_s + 0.02), silent_period=False)
    muscles = (measure_muscle(pulses, name, searching) for name in names)
    found = [span for muscle in muscles if (span := muscle.response_window(settings.baseline_s))]
    if not found:
        kept = doubts.window_flag(settings.window_s)
        warn(f"--find-window found no response in {listing(names)}, and keeps {kept}")
        return settings
    starts, ends = zip(*found, strict=True)
    return replace(settings, window_s=(min(starts), max(ends)))


def _result(
    table: Table, chosen: Muscle, medians: dict[str, float], settings: Measuring
) -> MepResult:
    sweeps, interference = chosen.meps.sweeps, chosen.background.interference
    result = counted(table, chosen.name, medians)
    result.update(
        {
            "sfreq": sweeps.sfreq,
            "window_s": settings.window_s,
            "baseline_s": tuple(sweeps.times_s[sweeps.columns(settings.baseline_s)][[0, -1]]),
            "hum_hz": list(interference.hum_hz),
            "settings": asdict(settings),
            "rebound_removed": interference.rebound is not None,
            "artefact_delay_ms": 1000 * interference.delay_s,
            "n_spikes": count(chosen.meps.spike),  # also without the column, as 0
        }
    )
    return result
