"""From a table's columns to the features and outcomes that a decoder takes."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Array, Floats, Ints, Json
from tmscli.decoding.procedure import Outcomes
from tmscli.decoding.state import finite_rows
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table, loose_spelling

# Columns that hold the answer, or an earlier decoder's guess at it.
ANSWERS = ("label", "label_all", "score", "predicted", "fold", "keep")
AFTER_PULSE = ("mep_", "latency_", "area_", "silent_")


@dataclass(frozen=True)
class Trials:
    """The kept, labelled ``rows`` of a table in time order, with their features and outcomes."""

    rows: Ints
    features: Array
    outcomes: Outcomes
    trains_on_mep: bool = False

    def fingerprint(self) -> str:
        """Changes whenever a decoder would see anything different."""
        digest = hashlib.sha256(np.ascontiguousarray(self.features).data)
        digest.update(self.outcomes.labels.tobytes())
        if self.trains_on_mep:
            digest.update(np.asarray(self.outcomes.mep_uv).tobytes())
        return digest.hexdigest()[:32]


def choose_columns(table: Table, patterns: Sequence[str]) -> list[str]:
    """The feature columns: those that match a glob, or else those that ``features`` added."""
    if not patterns:
        made = table.results.get("features", {}).get("columns", ())
        columns = [name for name in made if name in table] or table.matching("power_*")
        if not columns and "analytic" not in table:
            raise TmscliError(
                f"the table has no features (it has {listing(table)}); "
                "pipe it through tmscli features, or name its own columns with --features"
            )
        return columns or ["analytic"]
    matches = [[name] if name in list(table) else table.matching(name) for name in patterns]
    for pattern, found in zip(patterns, matches, strict=True):
        if not found:
            raise TmscliError(f"--features {pattern!r} matches no column of {listing(table)}")
    columns = [name for name in table if any(name in found for found in matches)]
    if answers := [name for name in columns if loose_spelling(name) in ANSWERS]:
        raise TmscliError(f"--features includes {listing(answers)}, which is no feature; narrow it")
    sizes = loose_spelling(table.results.get("label", {}).get("amplitude") or "mep")
    if after := [
        name
        for name in columns
        if f"{loose_spelling(name)}_".startswith((*AFTER_PULSE, f"{sizes}_"))
    ]:
        warn(f"--features includes {listing(after)}, measured after the pulse")
    return columns


def is_signal(table: Table, columns: Sequence[str]) -> bool:
    """Whether the features are one signal a trial, channels × samples, and not plain numbers."""
    return len(columns) == 1 and table[columns[0]].ndim > 2


def signal_spec(table: Table, columns: Sequence[str]) -> Json | None:
    """The spec of a column of signals, if ``features`` made it and it still has that shape."""
    made = table.results.get("features", {})
    if made.get("columns") != list(columns):
        return None
    spec: Json = made["spec"]
    *bands, n_channels = table[columns[0]].shape[1:-1]
    shape = (bands or [1])[0], n_channels
    return spec if shape == (len(spec["bands"]), len(spec["output_channels"])) else None


def sample_times(spec: Json, n_samples: int) -> Floats:
    """Seconds from the pulse, to within one sample: the last is at the window's end."""
    before_end = np.arange(1 - n_samples, 1) / float(spec["output_sfreq"])
    return np.round(float(spec["window_s"][1]) + before_end, 9)


def read_features(table: Table, columns: Sequence[str], rows: Ints) -> Array:
    """Shape (n_rows, n_features), or (n_rows, ..., n_channels, n_samples) for a signal."""
    if is_signal(table, columns):
        return np.asarray(table[columns[0]][rows])
    vectors = {name for name in columns if table[name].ndim == 2 and table[name].dtype.kind != "c"}
    parts = [table[name] if name in vectors else table.numbers(name) for name in columns]
    return np.column_stack(parts)[rows].astype(float)


def feature_names(table: Table, columns: Sequence[str]) -> list[str]:
    """A name for each column of ``read_features``."""
    return [
        f"{name}[{index}]" if table[name].ndim == 2 else name
        for name in columns
        for index in range(table[name].shape[1] if table[name].ndim == 2 else 1)
    ]


def kept_in_time_order(table: Table) -> Ints:
    """The kept rows, in the order in which their trials were recorded."""
    return table.in_time_order(np.flatnonzero(table.kept()))


def read_labels(table: Table, column: str = "label") -> Floats:
    """1, 0 or NaN for each row."""
    table.require(column, "pipe it through tmscli label")
    labels = table.numbers(column)
    if (odd := np.flatnonzero(~np.isin(labels, (0, 1)) & ~np.isnan(labels))).size:
        raise TmscliError(
            f"column {column!r} must be 1, 0 or empty, but row {odd[0] + 1} is {labels[odd[0]]:g}; "
            f"tmscli label --by {column} recodes it"
        )
    return labels


def read_meps(table: Table) -> Floats | None:
    """The MEP sizes that the labels were made from, if the table has them."""
    column = table.results.get("label", {}).get("amplitude") or "mep_uv"
    return table.numbers(column) if column in table else None


def labelled_trials(table: Table, description: Json) -> Trials:
    """The trials that a procedure's description selects."""
    labels, columns, first = read_labels(table), description["columns"], description["first"]
    rows = kept_in_time_order(table)
    rows = rows[~np.isnan(labels[rows])]
    if first and first > len(rows):
        raise TmscliError(f"--first {first} is more than the {len(rows)} kept, labelled trials")
    rows = rows[:first]
    features = read_features(table, columns, rows)
    if (bad := np.flatnonzero(~finite_rows(features))).size:
        where = np.flatnonzero(~np.isfinite(features[bad[0]]))[0]
        name = columns[0] if is_signal(table, columns) else feature_names(table, columns)[where]
        raise TmscliError(
            f"{name} is NaN or infinite in row {rows[bad[0]] + 1} ({len(bad)} of {len(rows)} rows "
            "have such values); set keep to false there, or choose other --features"
        )
    meps = read_meps(table)
    if trains_on_mep := description["settings"].get("train_on") == "mep":
        _check_meps(table, meps, rows)
    outcomes = Outcomes(labels[rows] == 1, meps if meps is None else meps[rows])
    return Trials(rows, features, outcomes, trains_on_mep)


def _check_meps(table: Table, meps: Floats | None, rows: Ints) -> None:
    """Scores are judged against the labels, so the sizes must be what the labels came from."""
    if meps is None or table.results.get("label", {}).get("by"):
        raise TmscliError(
            "--train-on mep needs labels that were made from MEP sizes, and those sizes; "
            "run label without --by, or use --train-on label"
        )
    if (bad := rows[~(np.isfinite(meps[rows]) & (meps[rows] >= 0))]).size:
        raise TmscliError(
            f"--train-on mep needs every MEP's size, but in row {bad[0] + 1} it is "
            f"{meps[bad[0]]:g}; set keep to false there"
        )
