"""What ``join`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.join.result import JoinResult
from tmscli.commands.shared.stages import Stage, pick
from tmscli.commands.shared.wording import amount, in_words, joined

HEADING = "Joined tables"
UNDONE_BY = ()


def found(result: JoinResult, results: Json) -> Iterator[str]:
    tables = result["tables"]
    n_columns = sum(len(added["columns"]) for added in tables)
    n_unmatched = max((added["n_unmatched"] for added in tables), default=0)
    rows = f"{amount(n_unmatched, 'row')} found no match" if n_unmatched else "every row matched"
    sources = joined(added["source"] for added in tables)
    n_rejected = sum(added.get("n_rejected", 0) for added in tables)
    rejected = f"rejected {amount(n_rejected, 'trial')}"
    if n_rejected and not n_columns:  # such a list need not have a row for every trial
        yield f"Joining {sources} {rejected}."
    else:
        also = f" and {rejected}" if n_rejected else ""
        yield f"Joining {sources} added {amount(n_columns, 'column')}{also}; {rows}."


def used(result: JoinResult) -> Json:
    return pick(result, "warnings")


def methods(stage: Stage[Json]) -> Iterator[str]:
    options = stage.options
    key = joined(map(in_words, options["keys"] or ["trial number"]))
    key = "their time" if options["by_time"] else "their order" if options["by_order"] else key
    yield f"Separately recorded data were matched to the trials by {key}."
    yield from stage.further_rejections()
