"""CSP's patterns as a result: with channel names, times, and the channels that were missing."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Json
from tmscli.channels import channel_key, find_channel
from tmscli.commands.shared.decoder_inputs import sample_times, signal_spec
from tmscli.decoding import patterns
from tmscli.decoding.csp_procedure import CspProcedure
from tmscli.decoding.procedure import Outcomes, Validation
from tmscli.eeg import montage
from tmscli.eeg.splines import interpolation_matrix
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table
from tmscli.targets import STATES

FEWEST_FOR_SPLINES = 4


def describe_patterns(
    table: Table,
    description: Json,
    procedure: CspProcedure,
    outcomes: Outcomes,
    validation: Validation,
) -> Json:
    """``results.decode["patterns"]``; docs/spatial-decoders.md lists its keys."""
    folds = validation.folds[: procedure.settings.folds]
    found = patterns.find_patterns(procedure, outcomes, folds, validation.details)
    spec = signal_spec(table, description["columns"])
    measured = channel_names(table, description["columns"])
    missing = _missing_channels(table, measured)
    maps = np.concatenate([found.patterns, _at(missing, measured, found.patterns)], axis=-1)
    maps /= np.linalg.norm(maps, axis=-1, keepdims=True)
    result: Json = {"channels": measured + missing, "interpolated": missing}
    references = description["phase_reference"] or [None]
    for index, (name, reference) in enumerate(zip(STATES, references * 2, strict=False)):
        magnitudes = np.abs(maps[index]).round(4)
        result[name] = {
            "eigenvalues": found.eigenvalues[index].round(6),
            "magnitudes": magnitudes,
            "magnitude": magnitudes[0],
            **_phase_map(maps[index, 0], measured + missing, reference),
        }
    if procedure.analytic:
        correlations = patterns.correlation_with_real(procedure, outcomes, folds, found)
        for name, correlation in zip(STATES, correlations, strict=True):
            result[name]["correlation_with_real"] = correlation
    _add_curves(result, found, outcomes.labels, spec)
    return result


def channel_names(table: Table, columns: Sequence[str]) -> list[str]:
    """The names of a signal's channels, or their numbers if ``features`` did not make it."""
    if spec := signal_spec(table, columns):
        return list(spec["output_channels"])
    return [str(number + 1) for number in range(table[columns[0]].shape[-2])]


def usable_references(names: Sequence[str], channels: Sequence[str], required: bool) -> list[str]:
    """The names, if the phase at each is measured or can be interpolated; else none."""
    for name in names:
        if find_channel(name, channels) is None and not _can_interpolate(name, channels):
            fault = f"{name} is no channel of these features, and cannot be interpolated"
            if required:
                raise TmscliError(f"{fault}; set --phase-reference to one of {listing(channels)}")
            warn(f"the preset's {fault}; phases are against each pattern's strongest channel")
            return []
    return list(names)


def _can_interpolate(name: str, channels: Sequence[str]) -> bool:
    placed = sum(map(montage.has_position, channels))
    return montage.has_position(name) and placed >= FEWEST_FOR_SPLINES


def _missing_channels(table: Table, measured: list[str]) -> list[str]:
    """The channels that ``clean`` dropped, unless the user chose a part of the cap anyway."""
    cleaning = table.results.get("clean")
    if not cleaning:
        return []
    unused = {*map(channel_key, cleaning["channels"])} - {*map(channel_key, measured)}
    if len(unused) > 1:  # one may be the reference
        return []
    return [name for name in cleaning["bad_channels"] if _can_interpolate(name, measured)]


def _at(wanted: Sequence[str], channels: Sequence[str], maps: Array) -> Array:
    """Maps (..., n_channels) interpolated to (..., n_wanted)."""
    if not wanted:
        return maps[..., :0]
    placed = [index for index, name in enumerate(channels) if montage.has_position(name)]
    matrix = interpolation_matrix([channels[index] for index in placed], wanted)
    return np.asarray(maps[..., placed] @ matrix.T)


def _phase_map(pattern: Array, channels: list[str], reference: str | None) -> Json:
    """By how much each channel lags the reference, which is by default the strongest."""
    index = find_channel(reference, channels) if reference else int(np.abs(pattern).argmax())
    name = str(reference) if index is None else channels[index]
    origin = _at([name], channels, pattern)[0] if index is None else pattern[index]
    return {"phase_deg": np.angle(origin * pattern.conj(), deg=True).round(2), "reference": name}


def _add_curves(result: Json, found: patterns.Patterns, labels: Bools, spec: Json | None) -> None:
    """Each top component's mean envelope and spectrum. Without a spec there is no time axis."""
    if spec is None:
        result |= dict.fromkeys(["band", "times_s", "frequencies_hz"])
        return
    band, (low, high) = list(spec["bands"].items())[found.band]
    frequencies, densities = patterns.spectra(found.courses, spec["output_sfreq"])
    inside = (frequencies >= low - frequencies[1]) & (frequencies <= high + frequencies[1])
    times = sample_times(spec, found.courses.shape[-1])
    result |= {"band": band, "times_s": times, "frequencies_hz": frequencies[inside]}
    for name, course, density in zip(STATES, found.courses, densities, strict=True):
        result[name]["envelope_uv"] = _by_class(patterns.envelopes(course), labels)
        result[name]["spectrum_uv2_hz"] = _by_class(density[:, inside], labels)


def _by_class(curves: Floats, labels: Bools) -> Json:
    return {"high": curves[labels].mean(axis=0), "low": curves[~labels].mean(axis=0)}
