"""Power spectra, their aperiodic part, and the rhythm that stands above it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.dsp.filters import Band
from tmscli.dsp.spectra import SpectrumEstimator, within

FIT_RANGES_HZ = ((0.5, 8.0), (30.0, 40.0))  # Schaworonkow et al.
IRASA_FACTORS = tuple(tenths / 10 for tenths in range(11, 30) if tenths != 20)
CLEAN_SHARE = 0.8  # of the Nyquist frequency; above it, anti-aliasing bends the spectrum


@dataclass(frozen=True)
class Spectrum:
    """One-sided power density in µV²/Hz, whole and aperiodic, at each frequency."""

    frequencies_hz: Floats
    power: Floats
    aperiodic: Floats

    @property
    def snr_db(self) -> Floats:
        return np.asarray(10 * np.log10(self.power / self.aperiodic))

    def within(self, band: Band) -> Bools:
        """Which frequencies lie in a band, both ends included."""
        return within(self.frequencies_hz, band)

    def band_snr_db(self, band: Band) -> float:
        """The band's power over its aperiodic power."""
        inside = self.within(band)
        return float(10 * np.log10(self.power[inside].sum() / self.aperiodic[inside].sum()))

    def peak(self, band: Band) -> tuple[float, float] | None:
        """Frequency and SNR in dB of the band's highest local maximum above the aperiodic part."""
        snr = self.snr_db
        is_peak = np.r_[False, (snr[1:-1] > snr[:-2]) & (snr[1:-1] >= snr[2:]), False]
        (found,) = np.nonzero(is_peak & self.within(band) & (snr > 0))
        if not found.size:
            return None
        best = found[np.argmax(snr[found])]
        left, top, right = snr[best - 1 : best + 2]
        shift = (left - right) / (2 * (left - 2 * top + right))  # the vertex of their parabola
        step = self.frequencies_hz[1] - self.frequencies_hz[0]
        return float(np.clip(self.frequencies_hz[best] + shift * step, *band)), float(top)


def power_law(frequencies_hz: Floats, power: Floats, used: Bools) -> Floats:
    """c·f^α, fitted by least squares on log-log axes to the ``used`` frequencies (all above 0).

    All have shape (n_frequencies,), and the fit is in the unit of ``power``.
    """
    log_hz = np.log(frequencies_hz)
    return np.asarray(np.exp(np.polyval(np.polyfit(log_hz[used], np.log(power[used]), 1), log_hz)))


def fitted_spectrum(
    stretches: Sequence[Floats],
    estimator: SpectrumEstimator,
    top_hz: float,
    ranges_hz: Sequence[Band] = FIT_RANGES_HZ,
) -> Spectrum:
    """The spectrum up to ``top_hz``, with a power law fitted where no rhythm is expected.

    ``stretches`` are a signal's unbroken parts in µV, each of shape (n,).
    """
    frequencies = estimator.frequencies_hz
    kept = (frequencies > 0) & (frequencies <= top_hz)
    frequencies, power = frequencies[kept], estimator.power(stretches)[kept]
    used = np.any([within(frequencies, band) for band in ranges_hz], axis=0)
    return Spectrum(frequencies, power, power_law(frequencies, power, used))


def irasa_spectrum(
    stretches: Sequence[Floats], estimator: SpectrumEstimator, top_hz: float
) -> Spectrum:
    """The spectrum up to ``top_hz``, with its aperiodic part by IRASA (Wen & Liu 2016).

    Stretching time by h and by 1/h moves a rhythm, but leaves the geometric mean of the two
    spectra of a power law as it was. The median over h then drops the moved rhythms. Resampling
    a signal by h is the same as reading its spectrum at h·f with segments 1/h as long, which
    needs no filter. Factors that would reach toward the Nyquist frequency are left out there.
    ``stretches`` are a signal's unbroken parts in µV, each of shape (n,).
    """
    frequencies, clean_hz = estimator.frequencies_hz, CLEAN_SHARE * estimator.sfreq / 2
    kept = (frequencies > 0) & (frequencies <= min(top_hz, irasa_limit_hz(estimator.sfreq)))
    means = []
    for factor in IRASA_FACTORS[::-1]:  # longest first, so that too short a signal is told its need
        slower, faster = (_stretched_power(stretches, estimator, h) for h in (1 / factor, factor))
        means.append(np.where(frequencies * factor <= clean_hz, np.sqrt(slower * faster), np.nan))
    aperiodic = np.nanmedian(np.array(means)[:, kept], axis=0)
    return Spectrum(frequencies[kept], estimator.power(stretches)[kept], aperiodic)


def irasa_band_snr_db(frequencies_hz: Floats, power: Floats, band: Band) -> Floats:
    """The band's power over its aperiodic power in dB, for each row of (n_signals, n_frequencies).

    This is IRASA for many signals at once. It reads each spectrum at h·f and at f/h, without
    estimating it again for each factor h, and leaves out factors that reach beyond its end.
    """
    inside = within(frequencies_hz, band)
    factors = [h for h in IRASA_FACTORS if h * frequencies_hz[inside][-1] <= frequencies_hz[-1]]
    wanted_hz = np.outer(factors, frequencies_hz[inside])
    aperiodic = np.empty(len(power))
    for row, density in enumerate(power):
        faster = np.interp(wanted_hz, frequencies_hz, density)
        slower = np.interp(frequencies_hz[inside] ** 2 / wanted_hz, frequencies_hz, density)
        aperiodic[row] = np.median(np.sqrt(faster * slower), axis=0).sum()
    return np.asarray(10 * np.log10(power[:, inside].sum(axis=1) / aperiodic))


def irasa_limit_hz(sfreq: float) -> float:
    """The highest frequency that five of the factors keep clear of the anti-aliasing filter."""
    return CLEAN_SHARE * sfreq / 2 / IRASA_FACTORS[4]


def _stretched_power(
    stretches: Sequence[Floats], estimator: SpectrumEstimator, factor: float
) -> Floats:
    """The density at ``factor`` times each of the estimator's frequencies."""
    size = round(estimator.size / factor)
    old, new = np.linspace(0, 1, estimator.size), np.linspace(0, 1, size)
    tapers = np.array([np.interp(new, old, taper) for taper in estimator.tapers])
    tapers /= np.linalg.norm(tapers, axis=1, keepdims=True)
    scaled = SpectrumEstimator(estimator.sfreq, tapers, round(estimator.step / factor))
    wanted = estimator.frequencies_hz * factor
    return np.asarray(np.interp(wanted, scaled.frequencies_hz, scaled.power(stretches)))


def peak_frequency(stretches: Sequence[Floats], sfreq: float, band: Band) -> float | None:
    """Where in ``band`` the spectrum peaks at least 2 dB above its aperiodic part, if anywhere.

    ``stretches`` are a signal's unbroken parts: ``[signal]`` if it has no breaks.
    Each is in µV, shape (n,). The result is in Hz.
    """
    spectrum = irasa_spectrum(stretches, SpectrumEstimator.welch(sfreq, 2.0), band[1] + 1)
    peak = spectrum.peak(band)
    return peak[0] if peak and peak[1] >= 2 else None
