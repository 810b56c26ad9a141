"""What ``mep`` found and how, in sentences."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from tmscli.arrays import Json
from tmscli.commands.mep.result import MepResult
from tmscli.commands.shared.stages import Stage, by_reason, pick, preset_sentence
from tmscli.commands.shared.summary import format_number
from tmscli.commands.shared.wording import amount, around_pulse, joined, spread
from tmscli.emg import measures, rejection

HEADING = "Motor evoked potentials"
CHANGES = {
    **dict.fromkeys(["window", "find_window"], "the MEP window"),
    "baseline": "the baseline",
    **dict.fromkeys(["highpass", "detrend", "mains"], "the filtering"),
    **dict.fromkeys(["bridge", "rebound", "decay"], "the removal of artefacts"),
    **dict.fromkeys(
        ["max_pre_rms", "max_pre_ratio", "max_pre_iqr", "max_pre_ptp", "min_correlation"],
        "the rejection of trials",
    ),
    **dict.fromkeys(["keep_active", "silent_period"], "the rejection of trials"),
    "zero_absent": "the treatment of absent responses",
}
LIMITS = {
    "max_pre_rms_uv": "the baseline's root mean square (RMS) exceeded {:g} µV",
    "max_pre_ratio": "the baseline's fast activity (its SD about a 10 ms moving average) exceeded "
    f"both {rejection.QUIET_UV:g} µV and {{:g}} times the lower quartile of all trials",
    "max_pre_iqr": "the baseline's RMS lay over {:g} interquartile ranges above the upper quartile",
    "max_pre_ptp_uv": "the baseline exceeded {:g} µV peak to peak in any muscle analysed",
    "min_correlation": "the MEP correlated with the mean MEP at less than r = {:g}",
}

EDITS = {
    "n_edit_rejected": "rejected",
    "n_edit_restored": "restored",
    "n_edit_onsets": "onset corrected",
}


def found(result: MepResult, results: Json) -> Iterator[str]:
    kept = f"{result['n_kept']} of {amount(result['n_trials'], 'trial')}"
    if not result["n_kept"]:
        yield f"No MEP was measured in {result['muscle']}, as {kept} were kept."
        return
    latency_ms, responded = result.get("median_latency_ms"), result.get("n_responded")
    size = f"{format_number(result['median_uv'], '.0f')} µV"
    if responded == 0:
        yield f"No kept trial had an MEP in {result['muscle']} ({kept} kept; median {size})."
    else:
        latency = f", with a latency of {latency_ms:.1f} ms" if latency_ms else ""
        some = f"; {responded} of them had a response" * (responded not in (None, result["n_kept"]))
        yield f"The median MEP in {result['muscle']} was {size}{latency} ({kept} kept{some})."
    if ratios := [
        f"{format_number(pair['mean_ratio'], '.2f')} for {pair['condition']}"
        for pair in result.get("conditions", [])
        if pair["condition"] != result["control"]
    ]:
        yield f"The ratio of the mean MEP to that of {result['control']} was {joined(ratios)}."
    if result.get("n_silent"):
        median = format_number(result["median_silent_ms"], ".0f")
        yield f"The median silent period was {median} ms, in {amount(result['n_silent'], 'trial')}."
    elif "n_silent" in result:
        yield "No silent period was found."


def used(result: Json) -> Json:
    keys = ("muscle", "sfreq", "settings", "baseline_s", "hum_hz", "rebound_removed", "n_edited")
    return pick(result, *keys, *EDITS)


def _as_asked(options: Json) -> Json:
    """What the options tell of a first-release result that has been dropped."""
    rules = {rule: options[rule.removesuffix("_uv")] for rule in LIMITS}
    if options["keep_active"] or options["silent_period"]:  # which turn the default limits off
        defaults = {"max_pre_rms_uv": 50, "max_pre_ratio": 3}
        rules = {rule: None if defaults.get(rule) == at else at for rule, at in rules.items()}
    steps = {"highpass_hz": options["highpass"], "detrend_s": options["detrend"]}
    settings = {"window_s": options["window"], "rules": rules, "cleaning": options | steps}
    return {"settings": options | settings, "baseline_s": options["baseline"], "hum_hz": None}


def methods(stage: Stage[MepResult]) -> Iterator[str]:
    if not stage.result:
        stage = replace(stage, result=cast(MepResult, _as_asked(stage.options)))
    result, options = stage.result, stage.options
    muscles = joined(dict.fromkeys(stage.each("muscle") or options["emg"] or []), "or")
    about = [f"channel {muscles}"] if muscles else []
    if all("sfreq" in peer.result for peer in stage.peers):
        rates = (f"{hz:g}" for hz in sorted(set(stage.each("sfreq"))))
        about.append(f"sampled at {joined(rates, 'or')} Hz")
    where = f" ({', '.join(about)})" if about else ""
    if "settings" in result:
        yield f"Motor evoked potentials (MEPs) were measured in the EMG{where}."
    else:
        yield f"Motor evoked potential (MEP) amplitudes were those that Brainsight exported{where}."
    if len(options["emg"] or ()) > 1:
        yield f"Of {joined(options['emg'])}, the muscle with the largest median MEP was analysed."
    yield from preset_sentence(stage, "Their measurement", CHANGES)
    yield from _pulses(options)
    if "settings" in result:
        yield from _cleaning(stage)
        yield from _measuring(stage)
    if "n_edited" in result:
        edits = "; ".join(f"{what}: {n}" for key, what in EDITS.items() if (n := stage.total(key)))
        edited = amount(stage.total("n_edited"), "trial")
        yield f"Inspection by eye led to edits of {edited}{f' ({edits})' if edits else ''}."
    yield from _counts(stage)
    if options["control"] is not None:
        yield (
            "Paired-pulse ratios were each condition's mean amplitude over that of the test pulse "
            f"alone ({options['control']})."
        )


def _pulses(options: Json) -> Iterator[str]:
    if options["find_artefacts"] or options["align_to_artefact"]:
        yield "Each pulse was timed by its stimulus artefact."
    elif offset_s := options["marker_offset"]:
        side = "after" if offset_s > 0 else "before"
        yield f"Each pulse was taken to lie {1000 * abs(offset_s):g} ms {side} its marker."
    if within_s := options["merge_within"]:
        zero = options["merge_keep"] or "first"
        yield f"Pulses within {1000 * within_s:g} ms formed one trial, timed from the {zero}."
    if options["drop_pulses"]:
        ranges = (
            f"{first} onwards" if last is None else spread([first, last])
            for first, last in options["drop_pulses"]
        )
        yield f"Pulses were left out by their number ({joined(ranges)})."


def _cleaning(stage: Stage[MepResult]) -> Iterator[str]:
    result, steps = stage.result, stage.result["settings"]["cleaning"]
    if cutoff_hz := steps["highpass_hz"]:
        yield f"The EMG was high-pass filtered at {cutoff_hz:g} Hz (causal Butterworth, order 2)."
    if steps["detrend_s"]:
        yield f"A line fitted from {around_pulse(steps['detrend_s'])} was subtracted."
    baseline = around_pulse(result["baseline_s"])
    yield f"The mean of the baseline ({baseline}) was subtracted from each sweep."
    if result["hum_hz"]:
        hums = [hum_hz for hum_hz in stage.each("hum_hz") if hum_hz]
        hum = joined(f"{hz:g}" for hz in sorted(set().union(*hums))) + " Hz"
        hum = hum if all(each == hums[0] for each in hums) else f"those of {hum} that stood out"
        yield f"Mains hum was fitted to the baseline and subtracted, at {hum}."
    elif result["hum_hz"] is None and stage.options["mains"] != 0:
        yield "Any mains hum was fitted to the baseline and subtracted."
    if steps.get("bridge"):
        yield "Any spike too brief to be an MEP was replaced by a straight line."
    if result.get("rebound_removed"):
        yield (
            "The slow wave that followed the stimulus artefact was estimated across trials, "
            "scaled to each sweep and subtracted."
        )
    if steps["decay"]:
        yield "Where the stimulus artefact had an exponential tail, it was fitted and subtracted."


def _found_window(stage: Stage[MepResult]) -> bool:
    fruitless = any("found no response" in text for text in stage.entry.get("warnings", ()))
    return bool(stage.options["find_window"]) and "settings" in stage.result and not fruitless


def _measuring(stage: Stage[MepResult]) -> Iterator[str]:
    settings = stage.result["settings"]
    window = f"from {around_pulse(settings['window_s'])}"
    if stage.options["find_window"] and stage not in stage.peers:  # the window is not recorded
        window = "in a window fitted to the recording's responses"
    elif _found_window(stage):
        spans = [peer.result["settings"]["window_s"] for peer in stage.peers if _found_window(peer)]
        starts, ends = (spread(1000 * span[end] for span in spans) for end in (0, 1))
        if any(span != spans[0] for span in spans):
            window = f"which started {starts} ms and ended {ends} ms after the pulse"
        window = f"in a window fitted to the recording's responses, {window}"
    yield f"Amplitude was taken peak to peak, {window}."
    yield (
        f"A response had to exceed {measures.SMALLEST_RESPONSE_UV:g} µV and "
        f"{measures.RESPONSE_SDS:g} robust SDs of the baseline, and its latency was the time at "
        "which its first large deflection left the noise; trials without one were "
        + ("given an amplitude of zero." if settings["zero_absent"] else "not rejected for that.")
    )
    if settings["silent_period"]:
        yield (
            "The silent period ran from the end of the MEP to the lasting return of voluntary "
            "activity, found by a cumulative sum of the rectified EMG."
        )
    rules = settings["rules"]
    if limits := [
        text.format(rules[key]) for key, text in LIMITS.items() if rules[key] is not None
    ]:
        yield f"A trial was rejected if {', or if '.join(limits)}."
    else:
        yield "No trial was rejected for muscle activity before the pulse."


def _counts(stage: Stage[MepResult]) -> Iterator[str]:
    sizes = [peer.entry.get("n_rows", peer.result.get("n_trials")) for peer in stage.peers]
    if None in sizes:
        return
    reasons = stage.rejected_here()
    n_trials, n_rejected = sum(sizes), reasons.total()
    each = f" in {len(sizes)} data sets ({spread(sizes)} each)" if sizes[1:] else ""
    lost = "none was rejected at this stage"
    if n_rejected:
        verb = "was" if n_rejected == 1 else "were"
        share = f"{n_rejected:,} ({100 * n_rejected / n_trials:.1f} %)"
        lost = f"{share} {verb} rejected ({by_reason(reasons)}), leaving {n_trials - n_rejected:,}"
    yield f"Of {amount(n_trials, 'trial')}{each}, {lost}."
