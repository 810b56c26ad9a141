"""What the user chooses of a figure's looks."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from tmscli.errors import TmscliError, listing

Value = TypeVar("Value")


@dataclass
class Order:
    """The conditions that the user wants first, and how to find the values ``matching`` a name."""

    wanted: tuple[str, ...] = ()
    matching: Callable[[str, Sequence[Any]], list[Any]] = lambda name, values: []
    met: dict[object, None] = field(default_factory=dict)  # every condition of the figures so far

    def __call__(self, values: Iterable[Value]) -> list[Value]:
        """The distinct values: the wanted ones, and then the others in the order that they had."""
        distinct = list(dict.fromkeys(values))
        self.met |= dict.fromkeys(value for value in distinct if value != "")
        first = [value for name in self.wanted for value in self.matching(name, distinct)]
        return list(dict.fromkeys(first + distinct))

    def check(self, what: str) -> None:
        """Refuse a wanted name that ``what``, once it is drawn, did not have."""
        if self.wanted and not self.met:
            raise TmscliError(f"{what} has no conditions to put in order; drop --order")
        if unknown := [name for name in self.wanted if not self.matching(name, list(self.met))]:
            raise TmscliError(
                f"--order {listing(unknown)} is not among the conditions of {what}; "
                f"choose from {listing(self.met, 60)}"
            )


@dataclass(frozen=True)
class Layout:
    """``size`` is each page's width and height in inches. None leaves a choice to the figure."""

    size: tuple[float, float] | None = None
    title: str | None = None
    order: Order = field(default_factory=Order)
    dpi: int | None = None
