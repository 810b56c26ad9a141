"""The result of ``permtest``: as it is stored, and in words."""

from typing import TypedDict, cast

from tmscli.commands.shared.summary import Lines
from tmscli.stats.resampling import ALPHA
from tmscli.tables.table import Table

METRICS = {"auc": "AUC", "accuracy": "accuracy", "r2": "held-out R²"}


class TestPlan(TypedDict):
    """The part of the result that is known beforehand."""

    metric: str
    observed: float
    null_kind: str
    block_trials: int | None
    n_planned: int
    shard: tuple[int, int] | None
    fingerprint: str


class PermtestResult(TestPlan):
    """A shard has null statistics, as its own p-value would be mistaken for the test's."""

    p_value: float
    n_permutations: int
    null_mean: float
    null_95th: float
    null: list[float]


def stored(table: Table) -> PermtestResult:
    return cast(PermtestResult, table.results["permtest"])


def summarize(result: PermtestResult) -> Lines:
    block, n = result["block_trials"], result["n_permutations"]
    how = f"{n}, labels shuffled " + (f"within blocks of {block} trials" if block else "freely")
    if result["shard"]:
        return [("shard", "{} of {}; --merge gives p".format(*result["shard"])), ("shuffles", how)]
    verdict = "better than chance" if result["p_value"] <= ALPHA else "not shown to beat chance"
    metric = METRICS[result["metric"]]
    return [
        ("p", f"{result['p_value']:.3g}: {verdict} at the 5 % level"),
        ("observed", f"{metric} {result['observed']:.3f}"),
        ("null", f"mean {result['null_mean']:.3f}, 95th percentile {result['null_95th']:.3f}"),
        ("shuffles", how + ("; stopped early" if n < result["n_planned"] else "")),
    ]
