"""Results as a person reads them, in the words of the commands that made them."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from tmscli.commands import command_module

# What a command's ``summarize(result)`` returns: (label, text) lines.
Lines: TypeAlias = list[tuple[str, str]]
Section: TypeAlias = tuple[str, Lines]


def summaries(results: Mapping[str, Any]) -> list[Section]:
    """A section for each result, titled by its command."""
    from tmscli.tables.shapes import refusing_damage

    sections = []
    for name, result in results.items():
        if module := command_module(name, "result"):
            with refusing_damage("the table", f"results.{name}"):
                lines = [(str(label), str(text)) for label, text in module.summarize(result)]
            sections.append((name, lines))
    return sections


def format_number(value: float | None, format: str = ".3g") -> str:
    """Format a number from a result, in which NaN is stored as null."""
    return "n/a" if value is None or value != value else f"{value:{format}}"


def with_interval(row: Mapping[str, Any], name: str, format: str, unit: str = "") -> str:
    """A result's estimate and its interval, such as ``52.1 [50.3, 54.0]``."""
    keys = (f"{name}{part}{unit}" for part in ("", "_low", "_high"))
    value, low, high = (format_number(row[key], format) for key in keys)
    return value if low == high == "n/a" else f"{value} [{low}, {high}]"


def group_name(row: Mapping[str, Any]) -> str:
    """A group's values, as a label."""
    return " ".join(map(str, row["group"]))
