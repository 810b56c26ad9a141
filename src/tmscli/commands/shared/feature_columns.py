"""From a spec to the table's feature columns."""

import numpy as np

from tmscli.commands.features.result import FeaturesResult
from tmscli.commands.shared import eeg_windows
from tmscli.commands.shared.outdated_results import drop_decoded
from tmscli.commands.shared.running import Advance
from tmscli.eeg.extractors import Extractor
from tmscli.errors import listing, warn
from tmscli.recordings.pulses import Pulses
from tmscli.tables.table import Table


def add_features(
    table: Table, pulses: Pulses, extractor: Extractor, advance: Advance
) -> FeaturesResult:
    """Replace the table's features by the extractor's, and return the result to store."""
    span = eeg_windows.Span(extractor.first_sample, extractor.n_samples)
    values = np.full((len(table), *extractor.shape), np.nan, extractor.dtype)
    reasons = [""] * len(table)
    rows = range(len(table))
    for row, window, reason in eeg_windows.read_windows(pulses, extractor.channels, span, rows):
        if window is not None:
            values[row] = extractor(window)
            if not np.isfinite(values[row]).all():
                reason = extractor.fault(window) or "EEG gives no finite features"
        reasons[row] = reason
        advance(1)
    rejected = eeg_windows.reject_trials(table, reasons)
    forget_features(table)
    for index, name in enumerate(extractor.columns):
        table.put(name, values[:, index] if len(extractor.shape) == 1 else values)
    return {"spec": extractor.spec, "columns": extractor.columns, **rejected}


def forget_features(table: Table) -> None:
    """Drop earlier features and what was decoded from them, which would pass for current."""
    earlier = table.results.pop("features", {})
    for name in set(earlier.get("columns", ())).intersection(table):
        del table[name]
    if dropped := ["features"] * bool(earlier) + drop_decoded(table):
        warn(f"dropped the earlier columns and results of {listing(dropped)}")
