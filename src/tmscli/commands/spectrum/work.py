"""The spectrum, peak and phase stability of spatially filtered rest EEG."""

from collections.abc import Mapping

import numpy as np

from tmscli.arrays import Floats, count
from tmscli.commands.shared.rest import VITAL_WEIGHT, RestReader
from tmscli.commands.shared.running import Advance, progress
from tmscli.commands.shared.spatial import default_spatial, spatial_weights
from tmscli.commands.shared.tables import finish
from tmscli.commands.spectrum.options import SpectrumOptions
from tmscli.commands.spectrum.result import Agreement, Peak, SpectrumResult
from tmscli.dsp.filters import finite_runs
from tmscli.dsp.spectra import SpectrumEstimator
from tmscli.eeg import spectra
from tmscli.eeg.spatial import Weights
from tmscli.eeg.spectra import Spectrum
from tmscli.eeg.stability import phase_agreement, stable_durations_s
from tmscli.errors import TmscliError, listing, warn
from tmscli.phase.reference import Reference, without_flat_stretches
from tmscli.recordings.base import Recording
from tmscli.recordings.opening import open_recording
from tmscli.tables.table import Table

TOP_HZ = 45.0
MARGIN_HZ = 2.0  # of spectrum above the band, in which a peak at its edge can fall off


def run(options: SpectrumOptions) -> Table:
    with open_recording(options.inputs[0], options.reading) as recording:
        texts = options.spatial or [default_spatial(recording)]
        filters = {text: spatial_weights(text, recording) for text in texts}
        with progress("reading", recording.duration_s) as advance:
            return finish(options, *analyse(recording, filters, options, advance))


def _top_hz(options: SpectrumOptions) -> float:
    return max(TOP_HZ, options.band[1] + MARGIN_HZ)


def analyse(
    recording: Recording, filters: Mapping[str, Weights], options: SpectrumOptions, advance: Advance
) -> tuple[Table, SpectrumResult]:
    """A row for each filter and frequency, and a result whose top level is the first filter's."""
    signals, sfreq = _read_signals(recording, filters, options, advance)
    found = [_spectrum(signal, sfreq, options) for signal in signals]
    analytic = np.array([Reference(options.band).analytic(signal, sfreq) for signal in signals])
    durations = [stable_durations_s(values, sfreq) for values in analytic]
    peaks = [_describe_peak(*each, options) for each in zip(filters, found, durations, strict=True)]
    result: SpectrumResult = {
        **peaks[0],
        **Agreement(),
        "band_hz": options.band,
        "method": options.method,
        "min_snr_db": options.min_snr,
        "duration_s": count(np.isfinite(signals[0])) / sfreq,
        "filters": [
            {**peak, "stable_s": stable_s.round(4)}
            for peak, stable_s in zip(peaks, durations, strict=True)
        ],
    }
    if len(filters) > 1 and np.isfinite(analytic).all(axis=0).sum() > 1:
        result["phase_correlation"], result["phase_locking"] = phase_agreement(analytic)
    columns = {
        "spatial": np.repeat(list(filters), len(found[0].power)),
        "frequency_hz": np.concatenate([spectrum.frequencies_hz for spectrum in found]),
        "power_uv2_hz": np.concatenate([spectrum.power for spectrum in found]),
        "aperiodic_uv2_hz": np.concatenate([spectrum.aperiodic for spectrum in found]),
        "snr_db": np.concatenate([spectrum.snr_db for spectrum in found]),
    }
    return Table(columns), result


def _read_signals(
    recording: Recording, filters: Mapping[str, Weights], options: SpectrumOptions, advance: Advance
) -> tuple[Floats, float]:
    """Each filter's signal, with NaN at every break and where it is flat, and their rate."""
    names = list(dict.fromkeys(name for weights in filters.values() for name in weights))
    mix = np.array([[weights.get(name, 0.0) for name in names] for weights in filters.values()])
    reader = RestReader(recording, names, _top_hz(options))
    _check_band(options, reader.sfreq)
    gap = np.full((len(filters), 1), np.nan)
    parts = [gap]
    for block, follows_on in reader.blocks(advance, mix):
        parts += [block] if follows_on else [gap, block]
    if len(parts) > 1 and reader.flat.any():
        flat = listing(np.array(names)[reader.flat])
        vital = VITAL_WEIGHT * np.abs(mix).max(axis=1)
        if (np.abs(mix[:, reader.flat]).max(axis=1) >= vital).any():
            raise TmscliError(f"{flat} is flat in {recording.path}; choose a --spatial without it")
        warn(f"{flat} is flat in {recording.path}, and has a small weight in the signal")
    signals = np.array([without_flat_stretches(row, reader.sfreq) for row in np.hstack(parts)])
    if np.isnan(signals).all(axis=1).any() and any(np.isfinite(part).any() for part in parts):
        raise TmscliError("the filter's channels cancel exactly; are they copies of one another?")
    return signals, reader.sfreq


def _check_band(options: SpectrumOptions, sfreq: float) -> None:
    low, high = options.band
    limit = spectra.irasa_limit_hz(sfreq) if options.method == "irasa" else sfreq / 2
    if high > limit:
        raise TmscliError(
            f"--band {low:g} {high:g} reaches above the {limit:.3g} Hz that --method "
            f"{options.method} can measure at {sfreq:g} Hz (the Nyquist limit is {sfreq / 2:g}); "
            "choose a lower band"
        )
    if (high - low) * options.segment < 1:
        raise TmscliError(
            f"--band {low:g} {high:g} is narrower than the spectrum's step of "
            f"{1 / options.segment:.3g} Hz; widen it, or lengthen --segment"
        )
    if options.method == "fit" and any(low < b and a < high for a, b in spectra.FIT_RANGES_HZ):
        warn(
            f"the 1/f fit takes 0.5-8 and 30-40 Hz for noise, which overlaps --band {low:g} "
            f"{high:g} and hides its rhythm; use --method irasa"
        )


def _spectrum(signal: Floats, sfreq: float, options: SpectrumOptions) -> Spectrum:
    stretches = [signal[start:stop] for start, stop in finite_runs(signal)]
    make = SpectrumEstimator.multitaper if options.taper == "slepian" else SpectrumEstimator.welch
    method = spectra.irasa_spectrum if options.method == "irasa" else spectra.fitted_spectrum
    return method(stretches, make(sfreq, options.segment), _top_hz(options))


def _describe_peak(
    name: str, spectrum: Spectrum, stable_s: Floats, options: SpectrumOptions
) -> Peak:
    peak_hz, peak_snr_db = spectrum.peak(options.band) or (None, None)
    return {
        "spatial": name,
        "peak_hz": peak_hz,
        "peak_snr_db": peak_snr_db,
        "band_snr_db": spectrum.band_snr_db(options.band),
        "included": peak_snr_db is not None and peak_snr_db >= options.min_snr,
        "median_stable_s": float(np.median(stable_s)) if stable_s.size else None,
    }
