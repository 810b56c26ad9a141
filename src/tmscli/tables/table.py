"""Named columns of equal length, with one JSON object of metadata."""

import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tmscli.arrays import Array, Bools, Floats, Ints, Json
from tmscli.errors import TmscliError, listing
from tmscli.tables import metadata, preview

BOOLEANS = dict.fromkeys(["true", "wahr", "vrai", "verdadero"], True)
BOOLEANS |= dict.fromkeys(["false", "falsch", "faux", "falso"], False)
KEEP_WORDS = BOOLEANS | {"1": True, "yes": True, "y": True, "0": False, "no": False, "n": False}


class Table:
    """One row per trial (or estimate, pulse, curve), as NumPy columns.

    A column's first axis is the rows; further axes make each cell an array. A null is NaN in a
    float column and a masked entry (``numpy.ma``) in any other.
    """

    def __init__(self, columns: Mapping[str, ArrayLike] | None = None, meta: Json | None = None):
        self.meta = metadata.complete(meta or {})
        self._columns: dict[str, Array] = {}
        # Users' Parquet columns of types that NumPy lacks: text here, written back as they came.
        self.arrow_originals: dict[str, Any] = {}
        self.held_recordings: list[object] = []  # those in memory, which later stages may read
        for name, values in (columns or {}).items():
            self.put(name, values)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __contains__(self, name: str) -> bool:
        return self._find(name) is not None

    def __getitem__(self, name: str) -> Array:
        return self._columns[self.spelling_of(name)]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self.put(self._find(name) or name, values)

    def __delitem__(self, name: str) -> None:
        name = self.spelling_of(name)
        del self._columns[name]
        self.arrow_originals.pop(name, None)

    def __repr__(self) -> str:
        return preview.as_text(self)

    def _repr_html_(self) -> str:
        return preview.as_html(self)

    def put(self, name: str, values: ArrayLike) -> None:
        """Set the column of exactly this name, leaving alone a user's that is spelt much alike."""
        column = _as_column(values)
        if self._columns and len(column) != len(self):
            raise TmscliError(f"column {name!r} has {len(column)} rows, the table {len(self)}")
        self._columns[name] = column
        self.arrow_originals.pop(name, None)

    def spelling_of(self, name: str) -> str:
        """A column's name as the table spells it."""
        if (found := self._find(name)) is None:
            raise TmscliError(f"the table has no column {name!r}; it has {listing(self)}")
        return found

    def _find(self, name: str) -> str | None:
        """The column of this name, or the only one that is spelled otherwise: ``MEP (uV)``."""
        if name in self._columns:
            return name
        close = [own for own in self._columns if loose_spelling(own) == loose_spelling(name)]
        return close[0] if len(close) == 1 else None

    @property
    def results(self) -> Json:
        """What each command found, by command name."""
        results: Json = self.meta["results"]
        return results

    def matching(self, pattern: str) -> list[str]:
        """The names of the columns that match a glob, in table order."""
        return [name for name in self if fnmatchcase(name.casefold(), pattern.casefold())]

    def require(self, name: str, remedy: str) -> None:
        """Fail, saying how to get it, unless the column is there."""
        if name not in self:
            raise TmscliError(
                f"the table has no column {name!r} (it has {listing(self)}); {remedy}"
            )

    def numbers(self, name: str) -> Floats:
        """A scalar column as float64, with NaN for null."""
        column = self[name]
        if column.ndim > 1 or column.dtype.kind == "c":
            raise TmscliError(f"column {name!r} must hold one real number a row, not arrays")
        if column.dtype.kind in "biuf":
            return np.asarray(np.ma.filled(column.astype(float), np.nan))
        numbers = np.full(len(column), np.nan)
        for row, text in enumerate(column.tolist()):
            try:
                numbers[row] = float(text) if text else np.nan
            except (TypeError, ValueError):
                hint = "; write a decimal point, and no thousands separator" * ("," in str(text))
                found = repr(text) if len(repr(text)) < 60 else f"{repr(text)[:60]}…"
                raise TmscliError(
                    f"column {name!r} must hold numbers, but row {row + 1} is {found}{hint}"
                ) from None
        return numbers

    def is_null(self, name: str) -> Bools:
        """Which rows of a scalar column are null, NaN or empty text."""
        column = self[name]
        if column.dtype.kind == "f":
            return np.asarray(np.isnan(column))
        if column.dtype.kind == "U":
            return np.asarray(np.ma.filled(column, "") == "")
        return np.ma.getmaskarray(column)

    def kept(self) -> Bools:
        """Which rows no stage has rejected: all of them in a table without ``keep``."""
        if "keep" not in self:
            return np.ones(len(self), dtype=bool)
        if self["keep"].dtype.kind == "U":
            keep = np.array([KEEP_WORDS.get(str(word).lower(), np.nan) for word in self["keep"]])
        else:
            keep = self.numbers("keep")
        if odd := np.flatnonzero((keep != 0) & (keep != 1)).tolist():
            found = "empty" if self.is_null("keep")[odd[0]] else self["keep"][odd[0]]
            raise TmscliError(
                f"column 'keep' must be true or false, but row {odd[0] + 1} is {found}"
            )
        return np.asarray(keep == 1)

    def reject(self, reasons: ArrayLike) -> None:
        """Reject each row whose reason is not empty. A row keeps the first reason it was given."""
        new = np.asarray(reasons, dtype=str)
        kept = self.kept()
        old = np.full(len(self), "")
        if "reason" in self:
            old = np.where(self.is_null("reason"), "", np.asarray(self["reason"]).astype(str))
        self["keep"] = kept & (new == "")
        self["reason"] = np.where(kept & (new != ""), new, old)

    def take(self, rows: Ints | Bools, columns: Sequence[str] | None = None) -> "Table":
        """A new table of the chosen rows and columns, with a copy of the metadata."""
        index, names = np.arange(len(self))[rows], list(self) if columns is None else columns
        table = Table({name: self[name][index] for name in names}, copy.deepcopy(self.meta))
        table.arrow_originals = {
            name: self.arrow_originals[name].take(index)
            for name in self.arrow_originals.keys() & names
        }
        table.held_recordings = self.held_recordings
        return table

    def in_time_order(self, rows: Ints) -> Ints:
        """The rows by ``run`` and ``trial`` where those number them, however sorted."""
        numbered = [
            name for name in ("trial", "run") if name in self and self[name].dtype.kind in "iuf"
        ]
        keys = np.array([self.numbers(name)[rows] for name in numbered])
        if "trial" not in numbered or np.unique(keys, axis=1).shape[1] < len(rows):
            return rows
        return rows[np.lexsort(keys)]

    def to_pandas(self) -> Any:
        """A pandas ``DataFrame``, with the metadata in its ``attrs``."""
        import pandas

        columns = {}
        for name, column in self._columns.items():
            columns[name] = list(column) if column.ndim > 1 else column
            if np.ma.is_masked(column):  # pandas' own nullable types, not floats with NaN
                columns[name] = pandas.array(column.tolist())
        frame = pandas.DataFrame(columns)
        frame.attrs[metadata.KEY] = copy.deepcopy(self.meta)
        return frame

    @classmethod
    def from_pandas(cls, frame: Any, meta: Json | None = None) -> "Table":
        """The inverse of ``to_pandas``. ``meta`` stands in for ``attrs`` that were lost."""
        if any(frame.index.names):
            frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
        if twice := frame.columns[frame.columns.duplicated()].tolist():
            raise TmscliError(f"the frame has two columns named {twice[0]!r}; rename one")
        table = cls(meta=copy.deepcopy(meta or frame.attrs.get(metadata.KEY)))
        for name, series in frame.items():
            values = series.to_numpy(copy=True)
            if not isinstance(series.dtype, np.dtype) or values.dtype.kind == "O":
                values = series.astype(object).where(series.notna(), None).to_numpy()
            is_arrays = len(values) and isinstance(values[0], np.ndarray)
            table.put(str(name), np.stack(values) if is_arrays else values)
        return table


@lru_cache(maxsize=2**14)
def loose_spelling(name: str) -> str:
    """A column's name as it is matched: ``MEP (uV)`` is ``mep_uv``."""
    return re.sub(r"[\s_()\[\]]+", "_", name.casefold().replace("μ", "u")).strip("_")


def nullable(values: ArrayLike, null: ArrayLike) -> Array:
    """A column that is null where ``null`` is true."""
    return np.ma.masked_array(values, mask=np.asarray(null, dtype=bool))


def _as_column(values: ArrayLike) -> Array:
    column = np.atleast_1d(np.asanyarray(values))
    if column.dtype.kind == "O":  # Python values, with None for null
        items = column.tolist()
        filler = type(next((item for item in items if item is not None), 0.0))()
        filled = np.array([filler if item is None else item for item in items])
        if filled.dtype.kind == "O":
            filled = filled.astype(str)
        column = nullable(filled, [item is None for item in items])
    if isinstance(column, np.ma.MaskedArray):
        if column.dtype.kind in "fc":
            return np.asarray(column.filled(np.nan))
        if not np.ma.is_masked(column):
            return np.asarray(column)
    return column
