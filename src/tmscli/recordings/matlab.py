"""MAT files: telling which program wrote one by the fields that it holds."""

from collections.abc import Callable
from pathlib import Path

from tmscli.arrays import Json
from tmscli.errors import TmscliError, listing
from tmscli.recordings import (
    acqknowledge,
    eeglab,
    fieldtrip,
    labchart,
    mat_file,
    plain_arrays,
    spike2_export,
    sweep_structs,
)
from tmscli.recordings.base import Recording
from tmscli.recordings.options import ReadOptions

LAYOUTS: dict[str, Callable[[Path, Json, ReadOptions], Recording]] = {
    "values interval points chaninfo": sweep_structs.from_signal,
    "Data t SamplingRate Label": sweep_structs.from_trials,
    "data isi isi_units labels": acqknowledge.from_variables,
    "data datastart dataend samplerate": labchart.from_variables,
    "data srate nbchan pnts": eeglab.from_struct,
    "trial time label": fieldtrip.from_struct,
}


def read(path: Path, options: ReadOptions) -> Recording:
    """Open a known export, or else the bare arrays. ``--variable`` chooses among several."""
    variables = mat_file.load(path)
    by_name = mat_file.flattened(variables)
    structs = {"": variables} | {
        name: item for name, item in by_name.items() if isinstance(item, dict)
    }
    known = {
        name: reader
        for name, struct in structs.items()
        for fields, reader in LAYOUTS.items()
        if set(fields.split()) <= struct.keys()
        and (not options.variable or options.variable == (name,))
    }
    if not known and (waveforms := spike2_export.waveforms_among(variables, options.variable)):
        return spike2_export.from_variables(path, variables, waveforms)
    if not known:
        return plain_arrays.from_variables(path, by_name, options)
    if len(known) > 1 and "" not in known:
        raise TmscliError(f"{path} holds the recordings {listing(known)}; choose with --variable")
    name, reader = next(iter(known.items()))
    return reader(path, structs[name], options)
