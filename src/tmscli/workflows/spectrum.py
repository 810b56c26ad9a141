"""The spectrum, peak and phase stability of spatially filtered rest EEG."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Complexes, Floats, Json
from tmscli.eeg import spectra
from tmscli.eeg.spatial import Weights
from tmscli.eeg.spectra import Band, Estimator, Spectrum
from tmscli.eeg.stability import phase_agreement, stable_durations_s
from tmscli.errors import TmscliError, listing, warn
from tmscli.phase.filters import finite_runs
from tmscli.phase.reference import Reference, without_flat_stretches
from tmscli.recordings.base import Recording
from tmscli.tables.table import Table
from tmscli.workflows.rest import Advance, RestReader

TOP_HZ = 45.0
MARGIN_HZ = 2.0  # of spectrum above the band, in which a peak at its edge can fall off


@dataclass(frozen=True)
class Settings:
    """The options of ``spectrum``."""

    band: Band
    method: str
    taper: str
    segment_s: float
    min_snr_db: float

    @property
    def top_hz(self) -> float:
        return max(TOP_HZ, self.band[1] + MARGIN_HZ)


def analyse(
    recording: Recording, filters: Mapping[str, Weights], settings: Settings, advance: Advance
) -> tuple[Table, Json]:
    """A row for each filter and frequency, and a result whose top level is the first filter's."""
    signals, sfreq = _read_signals(recording, filters, settings, advance)
    found = [_spectrum(signal, sfreq, settings) for signal in signals]
    analytic = np.array([Reference(settings.band).analytic(signal, sfreq) for signal in signals])
    rows = [
        {"spatial": name} | _describe_peak(spectrum, settings) | _describe_slips(values, sfreq)
        for name, spectrum, values in zip(filters, found, analytic, strict=True)
    ]
    result = {key: value for key, value in rows[0].items() if key != "stable_s"} | {
        "band_hz": settings.band,
        "method": settings.method,
        "min_snr_db": settings.min_snr_db,
        "duration_s": np.isfinite(signals[0]).sum() / sfreq,
        "filters": rows,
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
    recording: Recording, filters: Mapping[str, Weights], settings: Settings, advance: Advance
) -> tuple[Floats, float]:
    """Each filter's signal, with NaN at every break and where it is flat, and their rate."""
    names = list(dict.fromkeys(name for weights in filters.values() for name in weights))
    mix = np.array([[weights.get(name, 0.0) for name in names] for weights in filters.values()])
    reader = RestReader(recording, names, settings.top_hz)
    _check_band(settings, reader.sfreq)
    gap = np.full((len(filters), 1), np.nan)
    parts = [gap]
    for block, follows_on in reader.blocks(advance, mix):
        parts += [block] if follows_on else [gap, block]
    if len(parts) > 1 and reader.flat.any():
        flat = listing(np.array(names)[reader.flat])
        # One dead channel in a large average matters little; in a small montage it is the signal.
        if (np.abs(mix[:, reader.flat]).max(axis=1) >= 0.2 * np.abs(mix).max(axis=1)).any():
            raise TmscliError(f"{flat} is flat in {recording.path}; choose a --spatial without it")
        warn(f"{flat} is flat in {recording.path}, and has a small weight in the signal")
    signals = np.array([without_flat_stretches(row, reader.sfreq) for row in np.hstack(parts)])
    if np.isnan(signals).all(axis=1).any() and any(np.isfinite(part).any() for part in parts):
        raise TmscliError("the filter's channels cancel exactly; are they copies of one another?")
    return signals, reader.sfreq


def _check_band(settings: Settings, sfreq: float) -> None:
    low, high = settings.band
    limit = spectra.irasa_limit_hz(sfreq) if settings.method == "irasa" else sfreq / 2
    if high > limit:
        raise TmscliError(
            f"--band {low:g} {high:g} reaches above the {limit:.3g} Hz that --method "
            f"{settings.method} can measure at {sfreq:g} Hz (the Nyquist limit is {sfreq / 2:g}); "
            "choose a lower band"
        )
    if (high - low) * settings.segment_s < 1:
        raise TmscliError(
            f"--band {low:g} {high:g} is narrower than the spectrum's step of "
            f"{1 / settings.segment_s:.3g} Hz; widen it, or lengthen --segment"
        )
    if settings.method == "fit" and any(low < b and a < high for a, b in spectra.FIT_RANGES_HZ):
        warn(
            f"the 1/f fit takes 0.5-8 and 30-40 Hz for noise, which overlaps --band {low:g} "
            f"{high:g} and hides its rhythm; use --method irasa"
        )


def _spectrum(signal: Floats, sfreq: float, settings: Settings) -> Spectrum:
    stretches = [signal[start:stop] for start, stop in finite_runs(signal)]
    make = Estimator.multitaper if settings.taper == "slepian" else Estimator.welch
    method = spectra.irasa_spectrum if settings.method == "irasa" else spectra.fitted_spectrum
    return method(stretches, make(sfreq, settings.segment_s), settings.top_hz)


def _describe_peak(spectrum: Spectrum, settings: Settings) -> Json:
    peak_hz, peak_snr_db = spectrum.peak(settings.band) or (None, None)
    return {
        "peak_hz": peak_hz,
        "peak_snr_db": peak_snr_db,
        "band_snr_db": spectrum.band_snr_db(settings.band),
        "included": peak_snr_db is not None and peak_snr_db >= settings.min_snr_db,
    }


def _describe_slips(analytic: Complexes, sfreq: float) -> Json:
    durations = stable_durations_s(analytic, sfreq)
    median = np.median(durations) if durations.size else None
    return {"median_stable_s": median, "stable_s": durations.round(4)}
