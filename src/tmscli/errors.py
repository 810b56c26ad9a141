"""How every layer reports bad input, and results that deserve doubt."""

import warnings
from collections.abc import Iterable
from contextvars import ContextVar

CONTROL_CHARACTERS = dict.fromkeys([*range(10), *range(11, 32), *range(127, 160)], "?")
# Those that turn the direction of writing around, and those that XML forbids.
CONTROL_CHARACTERS |= dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)], "?")
CONTROL_CHARACTERS |= dict.fromkeys([*range(0xD800, 0xE000), 0xFFFE, 0xFFFF], "?")
# The running command's warnings so far, which its history entry keeps.
warnings_given: ContextVar[list[str]] = ContextVar("warnings_given")


class TmscliError(ValueError):
    """Input that cannot be used. The message names the cause, the value and the remedy."""

    def __str__(self) -> str:
        return printable(super().__str__())


class UsageError(TmscliError):
    """Options that are wrong whatever the data. The command line exits with 2."""


class TmscliWarning(UserWarning):
    """The work went on, but the user should know how."""


def warn(message: str) -> None:
    """Warn the user, once in a command; its history keeps the message too."""
    if message not in (given := warnings_given.get([])):
        given.append(message)
        warnings.warn(printable(message), TmscliWarning, stacklevel=2)


def printable(text: str) -> str:
    """Text without control characters: names from users' files must not steer a terminal."""
    return text.translate(CONTROL_CHARACTERS)


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return (", ".join(names[:limit]) or "none") + more
