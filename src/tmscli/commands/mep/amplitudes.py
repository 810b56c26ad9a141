"""Exports that hold each MEP's amplitude, as other software measured it, and no waveforms."""

from pathlib import Path

import numpy as np

from tmscli.channels import match_channels
from tmscli.commands.mep.options import MepOptions
from tmscli.commands.mep.result import MepResult, counted
from tmscli.commands.shared.conditions import known_median
from tmscli.commands.shared.declaring import flag_of
from tmscli.commands.shared.tables import read_input
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings import brainsight
from tmscli.recordings.files import first_bytes
from tmscli.tables.signatures import reader_by_content
from tmscli.tables.table import Table

NEED_NO_WAVEFORMS = {"emg", "control", "by", "output", "format", "quiet"}


def has_amplitudes_alone(path: Path) -> bool:
    """Whether a file is a Brainsight export without waveforms."""
    is_export = path.is_file() and reader_by_content(first_bytes(path)) == "brainsight"
    return is_export and not brainsight.has_sweeps(path)


def take_amplitudes(options: MepOptions) -> tuple[Table, MepResult]:
    """The export's rows as trials, with the amplitudes of the muscle whose median is largest."""
    path = options.inputs[0]
    if refused := sorted(options.given - NEED_NO_WAVEFORMS):
        raise TmscliError(
            f"{path} holds amplitudes but no waveforms, so {listing(map(flag_of, refused))} cannot "
            "apply; drop that, or export it again with the EMG data"
        )
    table = read_input(path)
    held = [name.removeprefix("mep_").removesuffix("_uv") for name in table.matching("mep_*_uv")]
    if not held:
        raise TmscliError(f"{path} holds no EMG; export it again with the EMG data")
    names = [held[pick] for pick in match_channels(options.emg or held, held, str(path))]
    medians = {name: known_median(table.numbers(f"mep_{name}_uv")) for name in names}
    muscle = max(medians, key=medians.__getitem__)
    table.put("muscle", np.full(len(table), muscle))
    table.put("mep_uv", table.numbers(f"mep_{muscle}_uv"))
    table.reject(np.where(np.isnan(table["mep_uv"]), "no amplitude", ""))
    warn(
        f"{path} has no waveforms, so these are Brainsight's own amplitudes, which may be the "
        "artefact's rebound or a contraction; export the EMG data to have them measured"
    )
    return table, counted(table, muscle, medians)
