"""How every layer reports bad input, and results that deserve doubt."""

import warnings
from collections.abc import Iterable


class TmscliError(ValueError):
    """Input that cannot be used. The message names the cause, the value and the remedy."""


class TmscliWarning(UserWarning):
    """The work went on, but the user should know how."""


def warn(message: str) -> None:
    """Warn the user; the command line prints this on stderr and keeps it in the history."""
    warnings.warn(message, TmscliWarning, stacklevel=2)


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return (", ".join(names[:limit]) or "none") + more
