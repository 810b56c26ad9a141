"""Opening a recording from the Python API."""

import os
from collections.abc import Sequence

from tmscli.errors import TmscliError
from tmscli.recordings import opening
from tmscli.recordings.base import Recording
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.units import MICROVOLTS_PER, voltage_unit


def open_recording(
    path: str | os.PathLike[str],
    *,
    variable: str | Sequence[str] = (),
    sfreq: float | None = None,
    unit: str | None = None,
    tmin: float | None = None,
    signals_in: str | None = None,
) -> Recording:
    """Open a recording for a ``with`` block. The keywords are the commands' options."""
    if unit is not None and voltage_unit(unit) is None:
        raise TmscliError(f"unit must be one of {', '.join(MICROVOLTS_PER)}, not {unit!r}")
    if signals_in not in (None, "rows", "columns"):
        raise TmscliError(f"signals_in must be 'rows' or 'columns', not {signals_in!r}")
    variables = (variable,) if isinstance(variable, str) else tuple(variable)
    options = ReadOptions(variables, sfreq, unit and voltage_unit(unit), signals_in, tmin)
    return opening.open_recording(path, options)
