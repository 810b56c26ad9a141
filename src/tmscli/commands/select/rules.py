"""Reading ``COLUMN OP VALUE``. A rule is only ever parsed, never run as code."""

import re
from typing import NamedTuple

from tmscli.errors import UsageError

_QUOTED = r"""  "[^"]*" | '[^']*' | `[^`]*`  """
_RULE = rf"\s* ({_QUOTED} | [^=<>!]+?) (?: \s* ({{}}) \s* ) (\S.*?) \s*"
# Signs are tried first, so that a column may be called "time in min".
_FORMS = [
    re.compile(_RULE.format(operators), re.VERBOSE | re.DOTALL | re.IGNORECASE)
    for operators in (
        r"==?(?!=) | != | [<>]=?+",
        r"(?<=\s) (?:not\s+in | in | is\s+not | is) (?=\s)",
    )
]
_ITEM = re.compile(rf"\s* ({_QUOTED} | [^,]+?) \s* (?:,|$)", re.VERBOSE)
_SYNONYMS = {"=": "==", "is": "==", "in": "==", "is not": "!=", "not in": "!="}
NULL_WORDS = ("null", "na", "nan", "")


class Rule(NamedTuple):
    """``==`` holds for any of the ``values``, and ``!=`` for none of them. None is null."""

    column: str
    operator: str
    values: list[str | None]


def parse_rule(text: str) -> Rule:
    """The rule that ``--where`` states."""
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if not found or found[3][0] in "=<>":
        raise UsageError(
            f"{text!r} is not COLUMN OP VALUE; write it in quotes, as in 'mep_uv >= 50', "
            "'condition == pre' or 'person not in sub-03, sub-07'"
        )
    column, operator, value = found[1], " ".join(found[2].lower().split()), found[3]
    if re.search(r"\s(and|or|&&?|\|\|?)\s.*[=<>]", re.sub(_QUOTED, "", value, flags=re.VERBOSE)):
        raise UsageError(
            f"{text!r} joins two rules; repeat --where for 'and', or use 'in' for 'or'"
        )
    items = [value]
    if operator.endswith("in"):
        items = _ITEM.findall(value[1:-1] if value[0] + value[-1] in ("[]", "()") else value)
    values = [None if item.lower() in NULL_WORDS else _unquoted(item) or None for item in items]
    return Rule(_unquoted(column), _SYNONYMS.get(operator, operator), values)


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(_QUOTED, text, re.VERBOSE) else text
