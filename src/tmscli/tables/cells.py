"""From the text of cells to typed columns, and from text columns to cells that are safe."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from tmscli.arrays import Array
from tmscli.errors import TmscliError
from tmscli.tables.limits import check_unpacked
from tmscli.tables.table import BOOLEANS, nullable

NULLS = {"", "na", "n/a", "#n/a", "nan", "null", "<na>", r"\n"}
# Among text these may be meant, as a condition called "none" is; among numbers they cannot be.
NULLS_AMONG_NUMBERS = NULLS | {"-", "--", "–", "—", ".", "?", "none", "missing", "n.a.", "nil"}
NULLS_AMONG_NUMBERS |= {"#div/0!", "#value!", "#num!", "#null!", "#nv", "-nan"}

# No-break spaces, and the full-width signs and digits of East Asian keyboards.
_LOOK_ALIKES = {0xA0: " ", 0x202F: " "} | {n + 0xFEE0: chr(n) for n in b"+-.0123456789"}
_INTEGER = re.compile(r"[+-]?[0-9]+")
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")
_IDENTIFIER = re.compile(r"0[0-9]+|[0-9]{19,}")  # whose digits a number would lose


def _number_pattern(mark: str, separators: str) -> re.Pattern[str]:
    whole = rf"([0-9]+|[1-9][0-9]{{0,2}}([{separators} '\u2019][0-9]{{3}})+)"
    number = rf"({whole}([{mark}][0-9]*)?|[{mark}][0-9]+)(e[+-]?[0-9]+)?|inf|infinity"
    return re.compile(rf"[+\-\u2212]?({number})", re.IGNORECASE)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_NORMALISE = {
    mark: str.maketrans(f"{mark}\u2212", ".-", f"{other} '\u2019") for mark, other in (".,", ",.")
}


def is_number(cell: str) -> bool:
    """Whether this is a number, with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def typed_columns(
    columns: Mapping[str, Sequence[str]], source: str, mark: str | None = None
) -> dict[str, Array]:
    """Booleans, integers, floats or text, with nulls. ``mark`` is the decimal mark, if known."""
    fitting = {name: _fitting_marks(cells) for name, cells in columns.items()}
    proven = {marks for marks in fitting.values() if len(marks) == 1}
    file_mark = mark or ("." if "." in proven else "," if proven else None)
    typed = {}
    for name, cells in columns.items():
        own = _decimal_mark(cells, fitting[name], file_mark, f"column {name!r} of {source}")
        typed[name] = _numbers(cells, own) if own else _booleans_or_text(cells, source)
    return typed


def _fitting_marks(cells: Sequence[str]) -> str:
    """The decimal marks under which every cell is a number: none, one or both."""
    values = {cell for cell in set(cells) if cell.lower() not in NULLS_AMONG_NUMBERS}
    if not values or (all(map(str.isdecimal, values)) and any(map(_IDENTIFIER.fullmatch, values))):
        return ""
    return "".join(mark for mark, rule in _NUMBER.items() if all(map(rule.fullmatch, values)))


def _decimal_mark(cells: Sequence[str], fitting: str, file_mark: str | None, where: str) -> str:
    """The column's own mark; 1,234 and 1.234 need the evidence of the rest of the file."""
    if len(fitting) < 2:
        return fitting
    example = next(
        (cell for cell in cells if is_number(cell) and not set(",.").isdisjoint(cell)), ""
    )
    if "," in example and file_mark is None:
        return ""  # stays text, and is refused by name if it is ever used as a number
    if "." in example and file_mark == ",":
        raise TmscliError(
            f"{where} has {example}, where other columns have decimal commas; "
            "save it with one decimal mark and no thousands separators"
        )
    return file_mark or "."


def _numbers(cells: Sequence[str], mark: str) -> Array:
    null = [cell.lower() in NULLS_AMONG_NUMBERS for cell in cells]
    table = _NORMALISE[mark]
    plain = ["0" if gap else cell.translate(table) for cell, gap in zip(cells, null, strict=True)]
    whole = all(len(cell) < 20 and _INTEGER.fullmatch(cell) for cell in plain)
    return nullable(np.array(list(map(int if whole else float, plain))), null)


def _booleans_or_text(cells: Sequence[str], source: str) -> Array:
    lower = [cell.lower() for cell in cells]
    values = set(lower) - NULLS_AMONG_NUMBERS
    if values and values <= BOOLEANS.keys():
        return nullable([BOOLEANS.get(c, False) for c in lower], [c not in values for c in lower])
    check_unpacked(sum(map(len, cells)), 4 * len(cells) * max(map(len, cells), default=0), source)
    return np.array(["" if cell.lower() in NULLS else unguard(cell) for cell in cells], dtype=str)


def guard_column(cells: Sequence[str]) -> list[str]:
    """Text that no spreadsheet runs, and that reads back as it is: by a leading apostrophe."""
    values = set(cells) - {""}
    retyped = all(map(_looks_typed, values)) and not all(map(_PLAIN_INTEGER.fullmatch, values))
    return [f"'{cell}" if cell and (retyped or _needs_guard(cell)) else cell for cell in cells]


def guard(cell: str) -> str:
    """``guard_column`` for a column's name."""
    return f"'{cell}" if cell and _needs_guard(cell) else cell


def is_guarded(cell: str) -> bool:
    """Whether a leading apostrophe is ours, rather than part of the text."""
    rest = cell.lstrip("'")
    return rest != cell and rest != "" and (_is_unsafe(rest) or _looks_typed(rest))


def unguard(cell: str) -> str:
    """Undo ``guard``."""
    return cell[1:] if is_guarded(cell) else cell


def trim(cell: str) -> str:
    """A cell without stray spaces and look-alikes, unless a guard says that they are meant."""
    return cell if cell.startswith("'") and is_guarded(cell) else _plain(cell)


def _plain(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_LOOK_ALIKES)).strip()


def _needs_guard(cell: str) -> bool:
    return _is_unsafe(cell) or is_guarded(cell)


def _is_unsafe(cell: str) -> bool:
    return cell[0] in "=+-@#" or cell != _plain(cell) or cell.lower() in NULLS


def _looks_typed(cell: str) -> bool:
    return is_number(cell) or cell.lower() in BOOLEANS or cell.lower() in NULLS_AMONG_NUMBERS
