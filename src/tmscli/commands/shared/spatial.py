"""What ``--spatial`` names: a montage, or a table of weights."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tmscli.channels import channel_key
from tmscli.commands.shared.common import DEFAULT_SPATIAL
from tmscli.commands.shared.running import PIPE, current
from tmscli.commands.shared.tables import read_input
from tmscli.commands.shared.values import TABLE_SUFFIXES
from tmscli.eeg import spatial
from tmscli.eeg.spatial import Weights
from tmscli.errors import TmscliError, listing
from tmscli.recordings.base import Recording
from tmscli.tables.formats import split_sheet
from tmscli.tables.table import Table


def default_spatial(recording: Recording) -> str:
    """What ``--spatial`` stands for when it is not given."""
    names = recording.names("eeg") or recording.names()
    return names[0] if len(names) == 1 else DEFAULT_SPATIAL


def spatial_weights(text: str, recording: Recording) -> Weights:
    """The weights that ``--spatial`` names, under the recording's spelling of its channels."""
    return weights_for(text, recording.names(), recording.names("eeg"), str(recording.path))


def weights_for(text: str, names: Sequence[str], eeg: Sequence[str], source: str) -> Weights:
    """``spatial_weights`` for any list of channels, of which ``eeg`` are the EEG."""
    if text not in names and names_table(text):
        return spatial.respell(table_weights(read_input(Path(text)), text), names, source)
    return spatial.parse_montage(text, names, eeg, source)


def names_table(text: str) -> bool:
    """Whether the text is a table's path, or ``-``. A bare ``C3`` is a channel, file or no file."""
    is_path = "/" in text or split_sheet(text)[0].suffix.lower() in TABLE_SUFFIXES
    return is_path or text == PIPE or text in current().tables


def table_weights(table: Table, source: str) -> Weights:
    """The weights in a table's ``channel`` and ``weight`` columns."""
    for column in ("channel", "weight"):
        table.require(column, f"{source} must be a weights table, as spatial-filter writes")
    names, weights = [str(name) for name in table["channel"].tolist()], table.numbers("weight")
    keys = [channel_key(name) for name in names]
    if twice := sorted(
        {name for name, key in zip(names, keys, strict=True) if keys.count(key) > 1}
    ):
        raise TmscliError(f"{source} lists {listing(twice)} twice; give each channel one weight")
    if unset := [names[row] for row in np.flatnonzero(~np.isfinite(weights))]:
        raise TmscliError(f"{source} has no finite weight for {listing(unset)}; give each a number")
    if not weights.any():
        raise TmscliError(f"{source} has no weight other than zero; make the filter again")
    return dict(zip(names, weights.tolist(), strict=True))
