"""What ``trigger`` found and how, in sentences."""

from collections import Counter
from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.phase_sim.prose import gates_text
from tmscli.commands.shared.stages import Stage, by_reason, pick, preset_sentence
from tmscli.commands.shared.wording import (
    DECODERS,
    ESTIMATORS,
    amount,
    around_pulse,
    hertz,
    joined,
    spread,
    weighted_signal,
)
from tmscli.live.session import TriggerResult

HEADING = "Triggered pulses"
CHANGES = {
    "target": "the targets",
    "repeats": "the number of pulses",
    **dict.fromkeys(["min_interval", "median_interval"], "the interval between pulses"),
}
STIMULATORS = {
    "magstim": "a Magstim stimulator",
    "magpro": "a MagPro stimulator",
    "ttl": "a trigger line",
}


def pretence(run: TriggerResult | Json) -> str:
    """What an experiment is called if it gave nobody a pulse; otherwise nothing."""
    if not run["armed"]:
        return "a dry run"
    return "a rehearsal on an emulated stimulator" if run.get("setup", {}).get("emulated") else ""


def found(result: TriggerResult, results: Json) -> Iterator[str]:
    kind, markers = pretence(result), result["n_markers"]
    pulses = amount(result["n_pulses"], "pulse")
    pulses += f" and {amount(markers, 'marker')}" if markers else ""
    text = f"The experiment triggered {pulses} in {result['duration_s']:.0f} s"
    if kind:
        text = (
            f"This was {kind}, in which nobody was stimulated: it timed {pulses} in "
            f"{result['duration_s']:.0f} s"
        )
    elif result["n_confirmed"] != result["n_pulses"]:
        text += f", of which the stimulator confirmed {result['n_confirmed']}"
    if accuracy := result.get("accuracy"):
        text += (
            f", and {accuracy['within_45_pct']:.0f} % of the {accuracy['n']} that could be scored "
            "were within ±45° of the target"
        )
    if (result.get("setup", {}).get("phase") or {}).get("has_rhythm") is False:
        text += "; the calibration had found no clear rhythm"
    yield f"{text}."
    if (median_uv := result.get("median_mep_uv")) is not None and result["armed"]:
        spoiled = amount(sum(result["spoiled"].values()), "spoiled trial")
        yield f"The median MEP in {result['muscle']} was {median_uv:.0f} µV, leaving out {spoiled}."


def used(result: Json) -> Json:
    keys = ("armed", "setup", "sfreq", "n_pulses", "targets", "spoiled", "rmt_pct")
    return pick(result, *keys) | {"levels": result.get("setup", {}).get("gates", {})}


def methods(stage: Stage[Json]) -> Iterator[str]:
    options, result = stage.options, stage.result
    is_armed = options["arm"] and options["stimulator"] != "dry-run"
    yield from preset_sentence(stage, "The experiment", CHANGES)
    yield from loop_methods(options, {"armed": is_armed} | result)
    if gates := gates_text(stage):
        yield f"The phase model's gates required {gates}."
    if options["median_interval"]:
        yield (
            f"The gates were adjusted towards a median interval of {options['median_interval']:g} "
            "s."
        )
    elif options["follow"]:
        yield f"The gates kept their percentile of the preceding {options['follow']:g} s."
    if intensities := options["intensities"]:
        scale = "maximum stimulator output"
        if options["rmt"]:
            known = f" ({spread(stage.each('rmt_pct'), '.1f')} % of {scale})" if result else ""
            scale = f"the motor threshold{known}"
        yield f"The intensity was {joined(intensities, 'or')} % of {scale}."
    if result:
        targets = sum(map(Counter, stage.each("targets")), Counter[str]())
        each = f" (by target, {by_reason(targets)})" if targets else ""
        order = ", in the order of a schedule" if options["schedule"] else ""
        if not order and intensities is not None and (len(targets) > 1 or intensities[1:]):
            order = ", in random order"
        yield f"The experiment had {amount(targets.total(), 'trial')}{each}{order}."
    if seeds := [peer.options["seed"] for peer in stage.peers if peer.options["seed"] is not None]:
        yield f"Its random choices were seeded with {joined(dict.fromkeys(seeds), 'or', 99)}."
    if spoiled := sum(map(Counter, stage.each("spoiled")), Counter[str]()):
        yield f"Spoiled trials were rejected and repeated ({by_reason(spoiled)})."


def loop_methods(options: Json, run: Json) -> Iterator[str]:
    """The devices, the aim and the muscle of an experiment, which ``hunt`` has too."""
    setup, source = run.get("setup", {}), options["source"] or ""
    if kind := pretence(run):
        yield f"The experiment was {kind}, in which nobody was stimulated."
    else:
        device = STIMULATORS.get((options["stimulator"] or "").partition(":")[0])
        yield (
            "Pulses were delivered under software "
            f"control{f', through {device}' if device else ''}."
        )
    if source:
        stream = (
            "replayed from a recording" if source.startswith("replay:") else "streamed in real time"
        )
        yield f"The signals were {stream}" + (
            f" at {run['sfreq']:g} Hz." if "sfreq" in run else "."
        )
    if (phase := setup.get("phase")) and phase["weights"]:
        delay_ms = 1000 * setup["loop_delay_s"]
        delay = f", allowing for a loop delay of {delay_ms:g} ms" if delay_ms else ""
        yield (
            f"The {hertz(phase['band_hz'])} phase of {weighted_signal(phase['weights'])} was "
            f"tracked by {ESTIMATORS[phase['method']]}{delay}."
        )
    if decoder := setup.get("decoder"):
        least = options["state_confidence"]
        sure = f", and counted from a probability of {least:g}" if least else ""
        held = f", once it had held for {options['dwell']:g} s" if options["dwell"] else ""
        yield f"The brain state was decoded continuously by {DECODERS[decoder]}{sure}{held}."
    if options["models"] and not setup:
        yield "Pulses were timed from the EEG by a model that had been calibrated beforehand."
    if least_s := options["min_interval"]:
        wait = (
            f", plus a random wait of up to {setup['jitter_s']:g} s"
            if setup.get("jitter_s")
            else ""
        )
        yield f"Pulses were at least {least_s:g} s apart{wait}."
    yield from muscle_methods(options, "held the pulse back or spoiled its trial")


def muscle_methods(options: Json, consequence: str) -> Iterator[str]:
    """How MEPs were measured as they arrived, if they were."""
    if muscle := options["emg"]:
        limit = options["max_pre_rms"]
        tense = f"; a baseline RMS over {limit:g} µV {consequence}" if limit else ""
        yield (
            f"Motor evoked potentials (MEPs) were measured online in {muscle}, peak to peak from "
            f"{around_pulse(options['window'])}{tense}."
        )
