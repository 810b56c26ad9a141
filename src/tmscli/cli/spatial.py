"""The options that name a rhythm: ``--spatial``, a montage or table of weights, and ``--band``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.channels import channel_key
from tmscli.cli.options import POSITIVE, Decorator, increasing
from tmscli.cli.piping import FORMATS, read_input
from tmscli.errors import TmscliError, listing

if TYPE_CHECKING:
    from tmscli.eeg.spatial import Weights
    from tmscli.recordings.base import Recording
    from tmscli.tables.table import Table

HELP = (
    "The signal: C3 (against the average), hjorth:C3, C3:FC1,FC5,CP1,CP5, or a table with the "
    "columns channel and weight."
)
DEFAULT = "hjorth:C3"
DEFAULT_HELP = f"Default: {DEFAULT}, or the only channel."


def spatial_option(**settings: Any) -> Decorator:
    """``--spatial``; ``settings`` go to ``click.option``."""
    return click.option("--spatial", **{"metavar": "FILTER", "help": HELP} | settings)


def band_option(help: str = "Where the rhythm lies, in Hz.") -> Decorator:
    """``--band LO HI``, of the one rhythm that the signal is for."""
    return click.option(
        "--band",
        type=POSITIVE,
        nargs=2,
        default=(8.0, 13.0),
        show_default=True,
        callback=increasing,
        metavar="LO HI",
        help=help,
    )


def default_spatial(recording: Recording) -> str:
    """What ``--spatial`` stands for when it is not given."""
    names = recording.names("eeg") or recording.names()
    return names[0] if len(names) == 1 else DEFAULT


def spatial_weights(text: str, recording: Recording) -> Weights:
    """The weights that ``--spatial`` names, under the recording's spelling of its channels."""
    return weights_for(text, recording.names(), recording.names("eeg"), str(recording.path))


def weights_for(text: str, names: Sequence[str], eeg: Sequence[str], source: str) -> Weights:
    """``spatial_weights`` for any list of channels, of which ``eeg`` are the EEG."""
    from tmscli.eeg import spatial

    if text not in names and names_table(text):
        return spatial.respell(table_weights(read_input(Path(text)), text), names, source)
    return spatial.parse_montage(text, names, eeg, source)


def names_table(text: str) -> bool:
    """Whether the text is a table's path, or ``-``. A bare ``C3`` is a channel, file or no file."""
    return text == "-" or "/" in text or Path(text).suffix[1:].lower() in FORMATS


def table_weights(table: Table, source: str) -> Weights:
    """The weights in a table's ``channel`` and ``weight`` columns."""
    import numpy as np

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
