"""From a table's columns to the features and outcomes that a decoder takes."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tmscli.arrays import Array, Floats, Ints, Json
from tmscli.commands.shared.circumstances import (
    INTERVAL,
    PREVIOUS_MEP,
    read_confounds,
    read_stretches,
)
from tmscli.commands.shared.comparisons import warn_of_pooled_people
from tmscli.commands.shared.conditions import amplitude_column, groups, known_median, microvolts
from tmscli.commands.shared.readings import person_column
from tmscli.commands.shared.running import say
from tmscli.decoding.adjusting import join_confounds, split_confounds
from tmscli.decoding.blocks import BLOCK_TRIALS
from tmscli.decoding.procedure import Outcomes
from tmscli.decoding.state import finite_rows
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.metadata import HOW_TO_KEEP
from tmscli.tables.table import Table, loose_spelling

if TYPE_CHECKING:
    from tmscli.commands.group.options import GroupOptions
    from tmscli.commands.permtest.options import PermtestOptions

# Columns that hold the answer, or an earlier decoder's guess at it.
ANSWERS = ("label", "label_all", "score", "predicted", "fold", "keep")
AFTER_PULSE = ("mep_", "latency_", "area_", "silent_")
MOST_UNKNOWN = 0.25  # the share of trials that may lack a confound, and so go unadjusted


@dataclass(frozen=True)
class Trials:
    """The kept, labelled ``rows`` of a table in time order, as a description selects them.

    ``features`` is what its procedure takes: any confounds to adjust for are the last columns.
    """

    description: Json
    rows: Ints
    features: Array
    outcomes: Outcomes
    stretches: Ints

    @property
    def eeg_features(self) -> Array:
        """The features without the confounds."""
        features = split_confounds(self.features, len(self.description.get("adjust", ())))[0]
        return features.reshape(len(features), *self.description.get("shape", features.shape[1:]))

    def fingerprint(self) -> str:
        """Changes whenever a decoder would see anything different."""
        digest = hashlib.sha256(np.ascontiguousarray(self.features).data)
        digest.update(self.outcomes.labels.tobytes())
        if self.description["settings"].get("train_on") == "mep":
            digest.update(np.asarray(self.outcomes.mep_uv).tobytes())
        if "block_trials" in self.description:
            digest.update((np.diff(self.stretches) != 0).tobytes())
        return digest.hexdigest()[:32]


def choose_columns(table: Table, patterns: Sequence[str]) -> list[str]:
    """The feature columns: those that match a glob, or else those that ``features`` added."""
    if not patterns:
        made = table.results.get("features", {}).get("columns", ())
        columns = [name for name in made if name in table] or table.matching("power_*")
        columns = columns or [name for name in ("analytic", "spectral") if name in table][:1]
        if not columns:
            raise TmscliError(
                f"the table has no features (it has {listing(table)}); "
                "pipe it through tmscli features, or name its own columns with --features"
            )
        if columns[0] in ("analytic", "spectral") and not is_signal(table, columns):
            raise TmscliError(
                f"column {columns[0]!r} has lost the shape of its arrays, as it does in pandas' "
                f"read_parquet; run 'tmscli features --kind {columns[0]} --eeg RECORDING' on it"
            )
        return columns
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
    rows = np.flatnonzero(table.kept())
    remedy = f"take each apart, with tmscli select --where '{person_column(table)} == NAME'"
    warn_of_pooled_people(table, (), [rows], remedy)
    return table.in_time_order(rows)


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


def mep_column(table: Table) -> str:
    """The name of the MEP sizes that the labels were made from."""
    name = table.results.get("label", {}).get("amplitude") or "mep_uv"
    return amplitude_column(table, name) or name


def read_meps(table: Table) -> Floats | None:
    """The MEP sizes that the labels were made from, in µV, if the table has them."""
    column, unit = mep_column(table), table.results.get("label", {}).get("unit")
    return microvolts(table, column, unit) if column in table else None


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
    if description["settings"].get("train_on") == "mep":
        _check_meps(table, meps, rows)
    outcomes = Outcomes(labels == 1, meps, _typical_meps(table, meps)).take(rows)
    features = with_confounds(table, description, features, rows)
    return Trials(description, rows, features, outcomes, read_stretches(table)[rows])


def with_confounds(table: Table, description: Json, features: Array, rows: Ints) -> Array:
    """The features of these rows, with a further column for each confound to adjust for."""
    if not (names := description.get("adjust")):
        return features
    confounds = read_confounds(table, names, read_meps(table))
    for name in names:
        if name not in confounds:
            raise TmscliError(
                f"--adjust {name}: the table has no such column (it has {listing(table)}); name "
                f"one of them, {INTERVAL} if it has onset_s, or {PREVIOUS_MEP} if it has MEPs"
            )
        if (unknown := np.isnan(confounds[name][rows])).sum() > MOST_UNKNOWN * len(rows):
            raise TmscliError(
                f"--adjust {name} is empty in {unknown.sum()} of {len(rows)} trials; "
                "fill it in, or set keep to false there"
            )
    return join_confounds(features, np.column_stack([confounds[name][rows] for name in names]))


def not_as_decoded(table: Table, name: str) -> TmscliError:
    """The error for a table that ``decode`` never saw, or that has changed since."""
    if "decode" in {*table.results, *(entry["command"] for entry in table.meta["history"])}:
        return TmscliError(
            f"the trials, labels or features of {name} changed after decode; run decode again"
        )
    return TmscliError(
        f"{name} has no result of decode; pipe it through tmscli decode. {HOW_TO_KEEP}"
    )


def shuffle_block(options: "PermtestOptions | GroupOptions", decoded: Sequence[Json]) -> int | None:
    """The trials in a block of shuffles, as ``decode`` described them; None to shuffle freely."""
    if options.null != "blocks":
        return None
    lengths: set[int] = {each.get("block_trials", BLOCK_TRIALS) for each in decoded}
    if "block_trials" not in options.given:
        return min(lengths)
    if lengths != {options.block_trials}:
        say(
            f"shuffling within blocks of {options.block_trials} trials, but decode had blocks of "
            f"{listing(sorted(lengths))}; give --block-trials to decode to set both"
        )
    return options.block_trials


def _typical_meps(table: Table, meps: Floats | None) -> Floats | None:
    """For each row, the median MEP of the group within which it was labelled, if there are any."""
    within = [name for name in table.results.get("label", {}).get("within", ()) if name in table]
    if meps is None or not within:
        return None
    typical = np.full(len(table), known_median(meps))
    for members in groups(table, within, table.kept()).values():
        typical[members] = known_median(meps[members])
    return typical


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
            f"{meps[bad[0]]:g}; set keep to false there, or use --train-on label"
        )
