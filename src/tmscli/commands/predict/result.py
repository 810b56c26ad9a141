"""The result of ``predict``: as it is stored, and in words."""

from typing import Any, NotRequired

from tmscli.commands.shared.decoder_results import (
    Outcome,
    auc_text,
    decoder_readings,
    outcome_lines,
)
from tmscli.commands.shared.summary import Lines


class PredictResult(Outcome):
    """It has ``Scores`` only where the table has labels."""

    method: str
    n_predicted_high: int
    n_seen_in_training: int
    centred_on: NotRequired[str]  # "trials" or "recording", if the score has a running centre
    validation: Any  # of the model: part of the result of the decode that made it


readings = decoder_readings


def summarize(result: PredictResult) -> Lines:
    validation, seen = result["validation"], result["n_seen_in_training"]
    caution = "" if validation["nested"] else ", optimistic"
    validated = f"AUC {auc_text(validation)} on {validation['n_trials']} trials{caution}"
    counts = f"{result['n_predicted_high']} of {result['n_trials']} predicted high"
    lines = [
        ("model", f"{result['method']}, validated at {validated}"),
        ("trials", counts + (f"; optimistic: the model was trained on {seen}" if seen else "")),
    ]
    if past := result.get("centred_on"):
        lines.append(("score", f"centred on the past of the {past}"))
    if "auc" in result:
        lines.append(("AUC", auc_text(result)))
    return lines + outcome_lines(result)
