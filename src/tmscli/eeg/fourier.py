"""Each band of a window as a few complex Fourier coefficients, which keep power and phase lags."""

import numpy as np

from tmscli.arrays import Array, Complexes, Floats, Json
from tmscli.dsp.resampling import Downsampler
from tmscli.eeg import power
from tmscli.eeg.extractors import Extractor, hum_near_bands

TAPERED_SHARE = 0.3  # of the window, half at each end: little leaks, and most samples count fully
WEAKEST_COEFFICIENT = 0.15  # of the strongest one's power; weaker ones are mostly other bands


class SpectralExtractor(Extractor):
    """Coefficients in µV/√Hz, shape (n_bands, n_channels, n_coefficients), padded with zeros.

    A band has about bandwidth × duration of them. Their squared moduli sum to about its mean power
    density, and their products between two channels to its mean cross-spectrum.
    """

    dtype = np.complex64

    def __init__(self, spec: Json) -> None:
        super().__init__(spec)
        bands, mains_hz, hum_hz = spec["bands"], spec["mains_hz"], hum_near_bands(spec)
        self._downsample = Downsampler(self.n_samples, self.sfreq, spec["output_sfreq"], hum_hz)
        n_samples, sfreq = self._downsample.n_samples, self._downsample.sfreq
        waves = [
            band_waves(power.usable_frequencies(name, band, mains_hz), n_samples, sfreq)
            for name, band in bands.items()
        ]
        most = max(each.shape[1] for each in waves)
        padded = [np.pad(each, [(0, 0), (0, most - each.shape[1])]) for each in waves]
        self._waves = np.ascontiguousarray(padded)
        self.columns = ["spectral"]
        self.shape = (len(bands), len(self._spatial), most)

    def _extract(self, window: Floats) -> Array:
        signals = self._spatial @ self._downsample(window)
        return np.asarray((signals @ self._waves.view(float)).view(complex))


def band_waves(frequencies_hz: Floats, n_samples: int, sfreq: float) -> Complexes:
    """The few waves, shape (n_samples, n_waves), that span the tapered sinusoids of a band."""
    from_edge = np.minimum(np.arange(1, n_samples + 1), np.arange(n_samples, 0, -1)) / n_samples
    taper = np.sin(np.pi / 2 * np.minimum(2 * from_edge / TAPERED_SHARE, 1)) ** 2
    taper *= np.sqrt(2 / (sfreq * len(frequencies_hz) * (taper @ taper)))
    angles = 2 * np.pi * np.outer(np.arange(n_samples), frequencies_hz) / sfreq
    waves, sizes, _ = np.linalg.svd(taper[:, None] * np.exp(-1j * angles), full_matrices=False)
    return np.asarray((waves * sizes)[:, sizes**2 > WEAKEST_COEFFICIENT * sizes[0] ** 2])
