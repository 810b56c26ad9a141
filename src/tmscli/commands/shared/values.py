"""The kinds of value that options take: each has one parser, and one type in Python."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import click

from tmscli.commands.shared.declaring import Parsed
from tmscli.errors import UsageError

if TYPE_CHECKING:
    from tmscli.tables.table import Table

T = TypeVar("T")
BandEdges: TypeAlias = Parsed[Sequence[float], tuple[float, float]]
Time: TypeAlias = Parsed[float | str, float]
OptionalTime: TypeAlias = Parsed[float | str | None, float | None]
Span: TypeAlias = Parsed[Sequence[float | str], tuple[float, float]]
OptionalSpan: TypeAlias = Parsed[Sequence[float | str] | None, tuple[float, float] | None]
Many: TypeAlias = Parsed[T | Sequence[T], tuple[T, ...]]
Text: TypeAlias = Parsed[str | float | None, str | None]
File: TypeAlias = Parsed["str | os.PathLike[str] | Table | None", Path | None]
Spatial: TypeAlias = Parsed["str | os.PathLike[str] | Table | None", str | None]
Targets: TypeAlias = Parsed[str | float | Sequence[str | float], tuple[str, ...]]
Files: TypeAlias = Parsed[Any, tuple[Path, ...]]
TABLE_SUFFIXES = (".parquet", ".npz", ".csv", ".tsv", ".xlsx")


class Seconds(click.ParamType):  # type: ignore[type-arg]  # generic only in newer click
    """A time in seconds, written ``0.02``, ``0.02s`` or ``20ms``."""

    name = "time"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        text = str(value).strip()
        try:
            seconds = float(text[:-2]) / 1000 if text.endswith("ms") else float(text.rstrip("s"))
        except ValueError:
            seconds = math.nan
        if not math.isfinite(seconds):
            self.fail(f"{value!r} is not a time; write seconds (0.02) or 20ms", param, ctx)
        return seconds


class Number(click.FloatRange):
    """A number in a range. Click's own range lets NaN through."""

    def __init__(self, *args: Any, finite: bool = True, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.finite = finite

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number) or (self.finite and math.isinf(number)):
            self.fail(f"{value} is not a finite number", param, ctx)
        return number


class Count(click.IntRange):
    """A whole number in a range. Click's own message for ``1e12`` names neither."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            int(value)
        except ValueError:
            wanted = f"write out a whole number from {self.min} to {self.max}"
            self.fail(f"{value!r} is not a valid integer; {wanted}", param, ctx)
        return super().convert(value, param, ctx)


class OutputFile(click.Path):
    """A file to write, checked before any work is done."""

    def __init__(self, *extensions: str, allow_dash: bool = False) -> None:
        super().__init__(dir_okay=False, readable=False, allow_dash=allow_dash, path_type=Path)
        self.extensions = extensions

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(os.fsdecode(super().convert(value, param, ctx)))
        if self.allow_dash and str(path) == "-":
            return None
        if path.suffix.lower() not in self.extensions:
            self.fail(f"{path} must end in {' or '.join(self.extensions)}", param, ctx)
        return path


SECONDS = Seconds()
POSITIVE = Number(min=0, min_open=True)
# A missing input is the command's failure (exit 1), not wrong usage, so click does not check it.
INPUT_FILE = click.Path(readable=False, allow_dash=True, path_type=Path)


def increasing(pair: tuple[float, float]) -> tuple[float, float]:
    """Check ``--window A B`` or ``--band LO HI``."""
    if not pair[0] < pair[1]:
        raise UsageError(f"{pair[0]:g} must be less than {pair[1]:g}")
    return pair


def above_zero(times: Any) -> Any:
    """Check a time, or several, that must be positive."""
    if (least := min(times) if isinstance(times, tuple) else times) <= 0:
        raise UsageError(f"{least:g} must be above 0")
    return times


def between(low_s: float, high_s: float) -> Callable[[float], float]:
    """The check of a time that must lie in a range."""

    def check(seconds: float) -> float:
        if not low_s <= seconds <= high_s:
            hint = "; write 8ms for milliseconds" * (seconds / 1000 <= high_s < min(1, seconds))
            raise UsageError(f"{seconds:g} s is not from {low_s:g} s to {high_s:g} s{hint}")
        return seconds

    return check


def mains_frequency(mains_hz: float) -> float:
    """Check ``--mains``, in which 0 stands for none."""
    if mains_hz and not 16 <= mains_hz <= 400:
        raise UsageError(f"{mains_hz:g} Hz is no mains frequency; give 50, 60 or 0")
    return mains_hz


def comma_list(texts: Iterable[str]) -> tuple[str, ...]:
    """The items of a repeatable option whose values may be joined by commas."""
    return tuple(item.strip() for text in texts for item in text.split(",") if item.strip())


def each_once(items: Iterable[T]) -> tuple[T, ...]:
    """The items in their order, without repeats."""
    return tuple(dict.fromkeys(items))


def one_of(*forms: str) -> Callable[[str], str]:
    """The check of a value such as ``kind:address``."""

    def check(text: str) -> str:
        kind, _, address = text.partition(":")
        addressed = address and any(form.startswith(f"{kind}:") for form in forms)
        if not (addressed or (text in forms and ":" not in text)):
            raise UsageError(f"{text!r} is not one of {', '.join(forms)}")
        return text

    return check
