"""What ``label`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.label.result import LabelResult
from tmscli.commands.shared.stages import Stage, pick, preset_sentence
from tmscli.commands.shared.summary import format_number
from tmscli.commands.shared.wording import in_words, joined

HEADING = "High and low trials"
CHANGES = {
    **dict.fromkeys(["method", "width", "within", "pool_intensities"], "the median used"),
    "extremes": "the number of trials used",
}


def found(result: LabelResult, results: Json) -> Iterator[str]:
    counts = f"{result['n_high']} trials were labelled high and {result['n_low']} low"
    if result["method"] == "column":
        yield f"{counts} ({result['high']} and {result['low']})."
    else:
        high, low = (
            format_number(uv, ".0f") for uv in (result["high_median_uv"], result["low_median_uv"])
        )
        yield f"{counts}, with median MEPs of {high} and {low} µV."


def used(result: Json) -> Json:
    return pick(
        result, "n_high", "n_low", "method", "by", "high", "low", "within", "width", "extremes"
    )


def methods(stage: Stage[Json]) -> Iterator[str]:
    split = stage.options | stage.result
    yield from preset_sentence(stage, "The split into high and low trials", CHANGES)
    if split["by"]:
        which = f" ({split['high']} and {split['low']})" if split["high"] and split["low"] else ""
        yield f"Trials were classed as high or low by their {in_words(split['by'])}{which}."
    else:
        level = "the median of the kept trials"
        if split["method"] == "moving-median":
            level = f"the moving median of {split['width']} kept trials"
        apart = f" of the same {joined(map(in_words, split['within']))}" if split["within"] else ""
        size = in_words(split["amplitude"] or "mep_uv")
        yield f"A trial was classed as high if its {size} exceeded {level}{apart}, and else as low."
        if n := split["extremes"]:
            yield f"Only the {n} largest high and the {n} smallest low trials were used."
    if all("n_high" in peer.result for peer in stage.peers):
        in_all = " in all" * (len(stage.peers) > 1)
        yield (
            f"This gave {stage.total('n_high'):,} high and {stage.total('n_low'):,} low "
            f"trials{in_all}."
        )
