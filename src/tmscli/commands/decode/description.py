"""From the options of ``decode`` to the description of a procedure."""

import numpy as np

from tmscli.arrays import Json
from tmscli.commands.decode.options import DecodeOptions
from tmscli.commands.shared import decoder_inputs as inputs
from tmscli.commands.shared.circumstances import read_stretches
from tmscli.decoding.blocks import Timeline, varies_within_blocks
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table, loose_spelling

LDA_OPTIONS = ("nested", "cv", "folds", "standardize", "ranking", "grid", "n_features", "shrinkage")
SIGNAL_OPTIONS = ("cv", "folds", "inner_folds", "metric", "train_on", "shrinkage")
CSP_OPTIONS = ("n_filters", "predictor", "normalize")
FEWEST_SAMPLES = 4


def choose_method(table: Table, options: DecodeOptions) -> str:
    """The method for this table's features."""
    columns = inputs.choose_columns(table, options.features)
    if not inputs.is_signal(table, columns):
        return "lda"
    if _is_spectral(table, columns):
        return "bayes"
    return "acsp" if np.iscomplexobj(table[columns[0]]) else "csp"


def describe(table: Table, options: DecodeOptions) -> Json:
    """The description of the procedure that ``decode``'s options ask for on this table."""
    method = options.method
    columns = inputs.choose_columns(table, options.features)
    common: Json = {
        "method": method,
        "columns": columns,
        "adjust": _confounds(table, columns, options),
        "block_trials": options.block_trials,
        "first": options.first,
        "seed": options.seed,
    }
    if method == "bayes":
        shape = list(table[columns[0]].shape[1:])
        common |= {"shape": shape} if inputs.is_signal(table, columns) else {}
        return common | {"settings": _bayes_settings(table, columns, options)}
    if _is_spectral(table, columns):
        raise TmscliError(
            f"{method} cannot read Fourier coefficients; use --method bayes, or features --kind "
            + ("power" if method == "lda" else "analytic")
        )
    if method == "lda":
        return common | {"settings": _lda_settings(table, columns, options)}
    if not inputs.is_signal(table, columns):
        raise TmscliError(
            f"{method} needs one column of signals, not {listing(columns, 3)}; "
            "use features --kind analytic, or --method lda"
        )
    settings = {name: getattr(options, name) for name in SIGNAL_OPTIONS}
    settings["samples"] = _samples(table, columns, options.window)
    settings["repeats"] = options.cv_repeats if options.cv == "shuffled" else 1  # else all alike
    if method == "riemann":
        return common | {"settings": settings}
    from tmscli.commands.decode.patterns import channel_names, usable_references

    settings |= {name: getattr(options, name) for name in CSP_OPTIONS} | {
        "log": options.log is not False
    }
    channels, required = channel_names(table, columns), "phase_reference" in options.given
    references = usable_references(options.phase_reference, channels, required)
    return common | {"settings": settings, "phase_reference": references}


def _confounds(table: Table, columns: list[str], options: DecodeOptions) -> list[str]:
    """The names given to ``--adjust``, if each can be a confound."""
    sizes = inputs.mep_column(table)
    for name in options.adjust:
        if loose_spelling(name) in (*inputs.ANSWERS, loose_spelling(sizes)):
            raise TmscliError(
                f"--adjust {name} is what is to be predicted; name a confound, such as pre_rms_uv"
            )
        if loose_spelling(name) in map(loose_spelling, columns):
            raise TmscliError(f"--adjust {name} is also a feature; leave it out of --features")
    return list(options.adjust)


def _lda_settings(table: Table, columns: list[str], options: DecodeOptions) -> Json:
    if inputs.is_signal(table, columns):
        raise TmscliError(
            f"lda needs numbers, but {columns[0]!r} holds signals; "
            "use --method acsp, or features --kind power"
        )
    settings = {name: getattr(options, name) for name in LDA_OPTIONS}
    return {"logged": _logged(table, columns, options)} | settings


def _logged(table: Table, columns: list[str], options: DecodeOptions) -> list[bool]:
    return [
        name.casefold().startswith("power_") if options.log is None else options.log
        for name in inputs.feature_names(table, columns)
    ]


def _is_spectral(table: Table, columns: list[str]) -> bool:
    return columns == ["spectral"] and table["spectral"].ndim == 4


def _bayes_settings(table: Table, columns: list[str], options: DecodeOptions) -> Json:
    labels, rows = inputs.read_labels(table), inputs.kept_in_time_order(table)
    rows = rows[~np.isnan(labels[rows])][: options.first]
    by_size = not table.results.get("label", {}).get("by") and inputs.mep_column(table) in table
    settings: Json = {"cv": options.cv, "folds": options.folds}
    settings["train_on"] = (
        "mep" if by_size and "train_on" not in options.given else options.train_on
    )
    blocks = Timeline(read_stretches(table)[rows], options.block_trials).blocks
    # MEPs vary from pulse to pulse however far they drift, but classes can come in long series.
    settings["drift_free"] = settings["train_on"] == "mep" or (
        len(rows) > 0 and varies_within_blocks(labels[rows] == 1, blocks)
    )
    if not inputs.is_signal(table, columns):
        return settings | {"logged": _logged(table, columns, options)}
    if not _is_spectral(table, columns):
        raise TmscliError(
            f"bayes needs Fourier coefficients or numbers, but {columns[0]!r} holds signals; "
            "use features --kind spectral, or --method acsp"
        )
    if options.log is not None:
        raise TmscliError("spectral features have no logarithm to choose; drop --log or --no-log")
    return settings | _bands_and_channels(table, columns)


def _bands_and_channels(table: Table, columns: list[str]) -> Json:
    from tmscli.decoding.sensors import FEWEST_PLACED_CHANNELS, placed_channels

    if (spec := inputs.signal_spec(table, columns)) is None:
        raise TmscliError(
            "the bands and channels of 'spectral' are unknown; run features --kind spectral "
            "again, and keep its output as Parquet or NPZ"
        )
    if not placed_channels(channels := spec["output_channels"]):
        warn(
            f"virtual sensors need {FEWEST_PLACED_CHANNELS} channels with 10-5 names, such as C3, "
            f"but these are {listing(channels, 4)}; decoding without them"
        )
    return {"bands": list(spec["bands"]), "channels": channels}


def _samples(
    table: Table, columns: list[str], window_s: tuple[float, float] | None
) -> list[int] | None:
    """The ends of the slice of each signal that lies in ``--window``."""
    if window_s is None:
        return None
    spec = inputs.signal_spec(table, columns)
    if spec is None:
        raise TmscliError(f"the times of {columns[0]!r} are unknown, so --window cannot cut it")
    (start, end), (first, last) = window_s, spec["window_s"]
    times = inputs.sample_times(spec, table[columns[0]].shape[-1])
    inside = np.flatnonzero((times > start + 1e-9) & (times <= end + 1e-9))
    if start < first - 1e-9 or end > last + 1e-9 or len(inside) < FEWEST_SAMPLES:
        raise TmscliError(
            f"--window {start:g} {end:g} must hold at least {FEWEST_SAMPLES} samples, and lie "
            f"within the features' window, {first:g} to {last:g} s; change one of them"
        )
    return [int(inside[0]), int(inside[-1]) + 1]
