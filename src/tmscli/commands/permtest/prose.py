"""What ``permtest`` found and how, in sentences."""

from collections.abc import Iterator
from dataclasses import replace

from tmscli.arrays import Json
from tmscli.commands.decode import prose as decode
from tmscli.commands.permtest.result import METRICS, PermtestResult
from tmscli.commands.shared.stages import Stage, pick, preset_sentence
from tmscli.commands.shared.wording import amount, p_text
from tmscli.stats.resampling import ALPHA

HEADING = "Test against chance"
UNDONE_BY = ("permtest", *decode.UNDONE_BY)
CHANGES = {"n": "the number of permutations", "null": "how labels were shuffled"}


def found(result: PermtestResult, results: Json) -> Iterator[str]:
    if shard := result["shard"]:
        yield (
            f"This is part {shard[0]} of {shard[1]} of a permutation test, and has no p-value yet."
        )
        return
    n, p_value = result["n_permutations"], result["p_value"]
    verdict = "better than chance" if p_value <= ALPHA else "not shown to be better than chance"
    caution, decoded = "", results.get("decode", {})
    if 1 / (n + 1) > ALPHA and n == result["n_planned"]:
        caution = "; so few permutations cannot reach significance"
    elif p_value <= ALPHA and not result["block_trials"]:
        caution = "; labels were shuffled freely, so slow drift could explain this"
    if not decoded.get("nested", True):
        caution += "; both scores are optimistic, being the best of a search"
    if p_value <= ALPHA and (names := decode.confounded_by(decoded)):
        caution += f"; it is confounded by {names}"
    score = (
        f"{METRICS[result['metric']]} {result['observed']:.3f} against {result['null_mean']:.3f}"
    )
    yield (
        f"The decoder was {verdict} ({score} in {amount(n, 'permutation')}, "
        f"{p_text(p_value)}){caution}."
    )


def used(result: Json) -> Json:
    return pick(result, "metric", "block_trials", "n_planned", "n_permutations", "shard")


def methods(stage: Stage[Json]) -> Iterator[str]:
    if stage.options["merge"]:  # the shards had the options
        shards = [entry for entry in stage.earlier if entry["command"] == "permtest"]
        stage = replace(stage, entry=shards[-1] if shards else {"command": "permtest"})
    options, result = stage.options, stage.result
    yield from preset_sentence(stage, "The permutation test", CHANGES)
    block = result.get("block_trials", options["null"] == "blocks" and options["block"])
    how = f"within blocks of up to {block} consecutive trials" if block else "freely"
    seed = "" if options["seed"] is None else f" (seed {options['seed']})"
    yield (
        f"The {METRICS.get(result.get('metric', ''), 'score')} was tested against chance by "
        f"repeating the whole decoding, tuning included, on "
        f"{amount(result.get('n_planned') or options['n_permutations'], 'permutation')} of the "
        f"labels, shuffled {how}{seed}; the one-sided p-value counted the observed score among "
        "them."
    )
    if result.get("shard"):
        yield "Only a part of these permutations has been run so far."
    elif result and result["n_permutations"] < result["n_planned"]:
        yield f"The test stopped early, once p ≤ {options['alpha'] or ALPHA:g} was out of reach."
