"""What the shell offers when Tab is pressed after an option."""

import re
from collections.abc import Callable, Iterable

import click

from tmscli.commands.shared.declaring import Option


def completer(
    declared: Option,
) -> Callable[[click.Context, click.Parameter, str], list[str]] | None:
    """What completes the choices; None where click knows them, as for files or a plain list."""
    alternatives = (declared.metavar or "").split("|")
    if not declared.offers and len(alternatives) < 2:
        return None

    def complete(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
        forms = declared.offers() if declared.offers else alternatives
        return [word for word in _literal_starts(forms) if word.startswith(typed)]

    return complete


def _literal_starts(forms: Iterable[str]) -> list[str]:
    """``rda:`` for ``rda:HOST``, and nothing for a placeholder such as ``DEGREES`` or ``N,N``."""
    starts = (re.sub(r":.*", ":", form) for form in forms)
    return [start for start in dict.fromkeys(starts) if len(start) == 1 or not start.isupper()]
