"""What ``clean`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.clean.result import CleanResult
from tmscli.commands.shared.stages import Stage, pick, preset_sentence
from tmscli.commands.shared.wording import amount, around_pulse, spread

HEADING = "Cleaning the EEG"
CHANGES = {"window": "its length"}


def found(result: CleanResult, results: Json) -> Iterator[str]:
    counts = used(dict(result))
    yield (
        f"Cleaning the EEG removed {amount(counts['n_bad_channels'], 'bad channel')}, "
        f"{amount(counts['n_removed'], 'eye component')} and "
        f"{amount(result['n_rejected'], 'trial')}, and kept {result['n_kept']} trials."
    )


def used(result: Json) -> Json:
    return pick(result, "reasons", "window_s") | {
        "n_channels": len(result["channels"]) + len(result["bad_channels"]),
        "n_bad_channels": len(result["bad_channels"]),
        "n_components": len(result["components"]),
        "n_removed": sum(component["removed"] for component in result["components"]),
    }


def methods(stage: Stage[Json]) -> Iterator[str]:
    options, result = stage.options, stage.result
    if not options["window"]:
        yield "Bad EEG channels, eye components and noisy trials were removed."
        return
    yield from preset_sentence(stage, "The window in which the EEG was screened", CHANGES)
    yield f"The EEG was screened from {around_pulse(options['window'])}, blind to the MEPs."
    bad = f" ({spread(stage.each('n_bad_channels'))} of {spread(stage.each('n_channels'))})"
    ratio = options["max_channel_noise"]
    noisy = f", had over {ratio:g} times the noise of the median channel," if ratio else ""
    yield (
        f"Channels that were mostly flat{noisy} or alone spoiled over a fifth of the trials were "
        f"dropped{bad if result else ''}."
    )
    if result.get("n_components") or not (result or options["eye_components"] == []):
        chosen = (
            "by hand" if options["eye_components"] else "by their spectrum, topography and any EOG"
        )
        removed = f" ({spread(stage.each('n_removed'))} removed)" if result else ""
        yield (
            f"Eye components were found with FastICA, chosen {chosen}, and projected out{removed}."
        )
    if ratio := options["max_trial_noise"]:
        yield f"A trial was rejected if any channel exceeded {ratio:g} times its median RMS."
    yield from stage.further_rejections()
