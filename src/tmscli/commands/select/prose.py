"""What ``select`` did, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.select.result import SelectResult
from tmscli.commands.select.rules import parse_rule
from tmscli.commands.shared.stages import Stage
from tmscli.commands.shared.wording import amount, in_words, joined, unit_of

HEADING = "Selection"
UNDONE_BY = ()
OPERATORS = {"==": "", "!=": "not ", "<": "below ", "<=": "at most "}
OPERATORS |= {">": "above ", ">=": "at least "}


def found(result: SelectResult, results: Json) -> Iterator[str]:
    yield (
        f"Selected {result['n_rows']:,} of {amount(result['n_rows_before'], 'row')} and "
        f"{result['n_columns']:,} of {amount(result['n_columns_before'], 'column')}."
    )


def methods(stage: Stage[SelectResult]) -> Iterator[str]:
    # Rejected trials are counted where they were rejected, and are in no analysis anyway.
    rules = [text for text in stage.options["where"] or () if parse_rule(text).column != "keep"]
    if rules:
        alike = (peer for peer in stage.peers if peer.options["where"] == stage.options["where"])
        n_kept = sum(peer.entry["n_kept"] for peer in alike)
        left = f", which left {amount(n_kept, 'kept row')}"
        yield f"Data were used only where {joined(map(_rule_in_words, rules))}{left}."


def _rule_in_words(text: str) -> str:
    column, operator, values = parse_rule(text)
    told = ("missing" if value is None else value + unit_of(column) for value in values)
    return f"the {in_words(column)} was {OPERATORS[operator]}{joined(told, 'or')}"
