"""What ``predict`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.decode import prose as decode
from tmscli.commands.predict.result import PredictResult
from tmscli.commands.shared.stages import Stage, pick
from tmscli.commands.shared.wording import DECODERS, amount

HEADING = "Predicted states"
UNDONE_BY = decode.UNDONE_BY


def found(result: PredictResult, results: Json) -> Iterator[str]:
    text = (
        f"The model called {result['n_predicted_high']} of {amount(result['n_trials'], 'trial')} "
        "high"
    )
    if (auc := result.get("auc")) is not None:
        text += f", with an AUC of {auc:.2f} that has not been tested against chance"
    if seen := result["n_seen_in_training"]:
        text += f"; this is optimistic, as it was trained on {seen} of them"
    yield f"{text}."


def used(result: Json) -> Json:
    return pick(result, "method", "n_trials", "n_seen_in_training", "centred_on")


def methods(stage: Stage[Json]) -> Iterator[str]:
    result = stage.result
    by = f", which used {DECODERS[result['method']]}" if result else ""
    trials = amount(stage.total("n_trials"), "trial") if result else "the trials"
    yield f"The state in {trials} was predicted by a decoder that had been trained beforehand{by}."
    if past := result.get("centred_on"):
        yield f"Its score was centred on its running mean over the preceding {past}."
    if seen := stage.total("n_seen_in_training"):
        yield f"It had been trained on {seen:,} of these trials, so their scores are optimistic."
    yield from stage.further_rejections()
