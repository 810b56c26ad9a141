"""Making a spatial filter from rest EEG, and the table that describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Floats, Json, count
from tmscli.channels import channel_key
from tmscli.commands.shared.rest import RestReader
from tmscli.commands.shared.running import Advance
from tmscli.commands.spatial_filter import lead_fields
from tmscli.commands.spatial_filter.result import SpatialFilterResult
from tmscli.dsp.filters import Band
from tmscli.dsp.spectra import SpectrumEstimator, within
from tmscli.eeg import lcmv, montage, spectra, ssd
from tmscli.eeg.covariance import BandCovariances, pattern
from tmscli.eeg.lcmv import LeadField
from tmscli.eeg.spatial import Weights, weight_vector
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.base import Recording
from tmscli.tables.table import Table

BROAD_BAND = (1.0, 45.0)
RIM = "rim"
FEWEST_CHANNELS = 4
SHORTEST_S = 20.0
MAP_SEGMENT_S = 5.0  # Gordon et al.
SECONDS_PER_CHANNEL = 1.0  # below this, a covariance fits its own noise


@dataclass(frozen=True)
class Rest:
    """Cross-spectral densities of the usable channels: broadband, in the band, and beside it."""

    channels: list[str]
    band: Band
    broad: Floats
    in_band: Floats
    in_flanks: Floats
    seconds: float
    # For an SNR map: frequencies in Hz, and the densities at each, (n_frequencies, n, n).
    spectra: tuple[Floats, Floats] | None = None

    def snr_db(self, weights: Floats) -> float:
        """A filter's density in the band over that in the flanks."""
        ratio = (weights @ self.in_band @ weights) / (weights @ self.in_flanks @ weights)
        return float(10 * np.log10(ratio))


@dataclass(frozen=True)
class Filter:
    """Weights, with what their method has to report."""

    weights: Weights
    details: SpatialFilterResult


def usable_channels(recording: Recording, exclude: Sequence[str]) -> list[str]:
    """The EEG channels that are neither marked bad nor excluded, by name or as the ``rim``."""
    named = recording.pick([name for name in exclude if name != RIM])
    return [
        channel.name
        for index, channel in enumerate(recording.channels)
        if channel.kind == "eeg" and not channel.bad and index not in named
        if not (RIM in exclude and montage.is_outer_rim(channel.name))
    ]


def read_rest(
    recording: Recording, names: list[str], band: Band, advance: Advance, for_map: bool = False
) -> Rest:
    """One pass over the recording. Flat channels are dropped."""
    if not names:
        raise TmscliError(f"{recording.path} has no EEG channel left to use; exclude fewer")
    flanks = ssd.flanks(band)
    reader = RestReader(recording, names, max(BROAD_BAND[1], flanks[1][1]))
    if flanks[1][1] >= reader.sfreq / 2 or band[1] - band[0] < 0.5:
        raise TmscliError(
            f"--band {band[0]:g} {band[1]:g} must be 0.5 Hz wide, and end 3 Hz below the Nyquist "
            f"limit of {reader.sfreq / 2:g} Hz; choose another"
        )
    sums = BandCovariances(len(names), reader.sfreq, [[BROAD_BAND], [band], flanks])
    by_frequency = _map_sums(len(names), reader.sfreq, band) if for_map else None
    for block, follows_on in reader.blocks(advance):
        sums.add(block, follows_on)
        if by_frequency:
            by_frequency.add(block, follows_on)
    if sums.seconds < SHORTEST_S:
        raise TmscliError(
            f"{recording.path} has {sums.seconds:g} s of usable signal, but a filter needs "
            f"{SHORTEST_S:g} s; record some minutes of rest"
        )
    if reader.flat.all():
        raise TmscliError(f"every EEG channel of {recording.path} is flat; check the recording")
    if reader.flat.any():
        warn(f"{listing(np.array(names)[reader.flat])} is flat, and is left out")
    kept = np.flatnonzero(~reader.flat)
    broad, in_band, in_flanks = sums.densities()[:, kept][:, :, kept]
    rest = Rest([names[index] for index in kept], band, broad, in_band, in_flanks, sums.seconds)
    if by_frequency is None:
        return rest
    if not by_frequency.n_segments:
        raise TmscliError(
            f"--snr-map needs {MAP_SEGMENT_S:g} s without a break, which {recording.path} lacks; "
            "use an unbroken rest recording"
        )
    densities = by_frequency.densities()[:, kept][:, :, kept]
    frequencies_hz = by_frequency.estimator.frequencies_hz[: len(densities)]
    return replace(rest, spectra=(frequencies_hz, densities))


def _map_sums(n_channels: int, sfreq: float, band: Band) -> BandCovariances:
    """A covariance for each frequency from 0 Hz to the highest that IRASA reads for this band."""
    if band[1] > spectra.irasa_limit_hz(sfreq):
        raise TmscliError(
            f"--band {band[0]:g} {band[1]:g} reaches above the {spectra.irasa_limit_hz(sfreq):.3g} "
            f"Hz that --snr-map can measure at {sfreq:g} Hz; choose a lower band"
        )
    estimator = SpectrumEstimator.multitaper(sfreq, MAP_SEGMENT_S)
    top_hz = min(spectra.IRASA_FACTORS[-1] * band[1] + 1, spectra.CLEAN_SHARE * sfreq / 2)
    hertz = estimator.frequencies_hz[within(estimator.frequencies_hz, (0, top_hz))]
    return BandCovariances(n_channels, sfreq, [[(f, f)] for f in hertz], estimator)


def lcmv_filter(
    rest: Rest, lead_field: LeadField | None, region: str, radius_mm: float, regularization: float
) -> Filter:
    """The beamformer of a region, in this lead field or else in the template head."""
    _check_enough(rest)
    is_placed = lead_field is None or lead_field.positions_mm is not None
    centre_mm = lead_fields.region_centre_mm(region)
    if lead_field is None:
        gains = lead_fields.template_region_gains(rest.channels, centre_mm, radius_mm)
    else:
        gains = lead_fields.region_gains(lead_field, rest.channels, centre_mm, radius_mm)
    inverse = lcmv.inverse_covariance(rest.broad, regularization)
    topographies = lcmv.fix_orientation(gains, inverse, rest.in_band, rest.in_flanks)
    above = lead_fields.channel_above(rest.channels, centre_mm) if is_placed else None
    weights = lcmv.region_filter(topographies, inverse, above)
    details = SpatialFilterResult(
        region_mm=centre_mm.round(1) if is_placed else None, n_dipoles=gains.shape[1]
    )
    return Filter(dict(zip(rest.channels, weights, strict=True)), details)


def ssd_filter(rest: Rest, guide: Weights, n_components: int, regularization: float) -> Filter:
    """What the strongest SSD components hold of the guide's signal."""
    _check_enough(rest)
    guiding = _vector(guide, rest)
    components = ssd.decompose(rest.in_band, rest.in_flanks, regularization)
    strongest = components.filters[:, :n_components]
    weights = ssd.guided_filter(strongest, guiding, rest.in_band)
    correlation = np.sqrt((weights @ rest.in_band @ weights) / (guiding @ rest.in_band @ guiding))
    if correlation < 0.5:
        warn(
            f"the components follow --spatial only loosely (r {correlation:.2f} in the band), so "
            "this may be another rhythm; look at its pattern with plot"
        )
    details: SpatialFilterResult = {
        "n_components": strongest.shape[1],
        "guide_correlation": float(correlation),
        "component_snr_db": 10 * np.log10(components.ratios),
    }
    return Filter(dict(zip(rest.channels, weights, strict=True)), details)


def average_filter(filters: Sequence[tuple[str, Weights]]) -> Filter:
    """The mean weight of each channel. A filter that lacks a channel gives it zero."""
    spellings = {channel_key(name): name for _, weights in filters[::-1] for name in weights}
    names = list(spellings.values())
    rows = np.array([weight_vector(weights, names, source) for source, weights in filters])
    directions = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    signs = np.where(np.linalg.svd(directions, full_matrices=False)[0][:, 0] < 0, -1, 1)
    signs *= int(np.sign(signs.sum())) or signs[0]  # the majority keeps its sign
    if flipped := [source for (source, _), sign in zip(filters, signs, strict=True) if sign < 0]:
        warn(f"{listing(flipped)} is upside down beside the others, and was turned over")
    mean = signs @ rows / len(rows)
    return Filter(dict(zip(names, mean, strict=True)), {"n_filters": len(rows)})


def describe(
    made: Filter, rest: Rest | None, lead_field: LeadField | None, others: Mapping[str, Weights]
) -> tuple[Table, SpatialFilterResult]:
    """The weights table, and the result: SNRs, the sensitivity profile and its correlations."""
    filters = [made.weights, *others.values()]
    table = Table({"channel": list(made.weights), "weight": list(made.weights.values())})
    result = made.details | {"n_channels": count(table["weight"])}
    compared: list[Json] = [{"spatial": name} for name in others]
    if rest is not None:
        weights = _vector(made.weights, rest)
        table = Table({"channel": rest.channels, "weight": weights})
        table["pattern"] = pattern(weights, rest.in_band)
        result |= {"band_hz": rest.band, "flank_snr_db": rest.snr_db(weights)}
        for row, other in zip(compared, others.values(), strict=True):
            usable = set(other) <= set(rest.channels)
            row["flank_snr_db"] = rest.snr_db(_vector(other, rest)) if usable else None
    names = list(dict.fromkeys(name for weights in filters for name in weights))
    if lead_field is None and (others or all(map(montage.has_position, names))):
        lead_field = lcmv.template_lead_field(list({channel_key(n): n for n in names}.values()))
    if lead_field is not None and lead_field.gains.shape[1] > 2:
        vectors = [weight_vector(each, lead_field.channels, "the lead field") for each in filters]
        profiles = np.array([lcmv.sensitivity(vector, lead_field.gains) for vector in vectors])
        correlations = np.atleast_2d(np.corrcoef(profiles))
        for row, correlation in zip(compared, correlations[0, 1:], strict=True):
            row["sensitivity_correlation"] = correlation
        if others:
            result["sensitivity_correlations"] = correlations
        places = lead_field.positions_mm
        result["sensitivity"] = {
            "z": profiles[0].round(2),
            "positions_mm": None if places is None else places.round(1),
        }
    return table, result | {"compared": compared}


def _vector(weights: Weights, rest: Rest) -> Floats:
    if unusable := [name for name in weights if name not in rest.channels]:
        raise TmscliError(
            f"--spatial uses {listing(unusable)}, which is flat, bad or excluded; name other "
            "channels, as in C3:FC1,FC5,CP1"
        )
    return np.array([weights.get(name, 0.0) for name in rest.channels])


def _check_enough(rest: Rest) -> None:
    if len(rest.channels) < FEWEST_CHANNELS:
        raise TmscliError(
            f"only {listing(rest.channels)} can be used, but this method needs at least "
            f"{FEWEST_CHANNELS} EEG channels; use --method montage"
        )
    if rest.seconds < SECONDS_PER_CHANNEL * len(rest.channels):
        warn(
            f"{rest.seconds:g} s is little for {len(rest.channels)} channels, so the filter fits "
            "some noise; record more, and check it with spectrum on another recording"
        )
