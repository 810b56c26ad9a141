"""From a window of EEG to its features: the one code behind ``features`` and a live decoder.

A *spec* is the JSON object in ``results.features["spec"]``. Its keys are:

- ``kind``, ``window_s``, and ``bands``, which gives each band's edges in Hz under its name.
- ``channels``, ``sfreq``, ``first_sample`` and ``n_samples``: the samples to read around a pulse.
- ``projection``, from ``clean``: null, or ``filters`` F and ``patterns`` P, each of shape
  (n_components, n_channels). A sample x becomes x - PᵀFx.
- ``reference``, the channels whose mean is subtracted, or ``weights``, those of ``--spatial``.
- ``output_channels`` and ``output_sfreq``: the features' channels, and the rate after downsampling.
- By kind: ``psd`` (power), ``mains_hz`` (power, spectral), ``filter`` (analytic), ``phase_model``.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from tmscli.arrays import Array, Floats, Json
from tmscli.dsp.resampling import Downsampler
from tmscli.eeg import power
from tmscli.eeg.faults import window_fault
from tmscli.errors import TmscliError

MAINS_REACH_HZ = 25.0  # a mains line this far above the bands can still leak into them


class Extractor(ABC):
    """Call it on ``n_samples`` of ``channels`` in µV, from ``first_sample`` after the pulse.

    It gives an array of ``shape``: one value for each of ``columns``, or the cell of the only one.
    A window with a ``fault`` gives NaN throughout, which no caller may take for a state.
    """

    columns: list[str]
    shape: tuple[int, ...]
    dtype: type[np.generic] = np.float64

    def __init__(self, spec: Json) -> None:
        self.spec = spec
        self.channels: list[str] = list(spec["channels"])
        self.sfreq: float = spec["sfreq"]
        self.first_sample: int = spec["first_sample"]
        self.n_samples: int = spec["n_samples"]
        self._spatial = spatial_matrix(spec)

    def fault(self, window_uv: Floats) -> str:
        """Why this window has no features (it is flat, or lacks samples), or ``""``.

        The window is in µV, shape (n_channels, n_samples).
        """
        return window_fault(window_uv, self.sfreq, self.channels)

    def __call__(self, window_uv: Floats) -> Array:
        """The features, in ``shape``, of a window (n_channels, n_samples) in µV."""
        window = np.ascontiguousarray(window_uv, dtype=np.float64)
        if window.shape != (len(self.channels), self.n_samples):
            raise TmscliError(
                f"these features need {len(self.channels)} channels × {self.n_samples} samples, "
                f"not an array of shape {window.shape}"
            )
        if self.fault(window):
            return np.full(self.shape, np.nan, self.dtype)
        return self._extract(window).astype(self.dtype, copy=False).reshape(self.shape)

    @abstractmethod
    def _extract(self, window: Floats) -> Array:
        """The features of a sound window."""


class PowerExtractor(Extractor):
    """Band power in µV²/Hz, channel by channel and within each channel band by band."""

    def __init__(self, spec: Json) -> None:
        super().__init__(spec)
        bands, mains_hz, welch = spec["bands"], spec["mains_hz"], spec["psd"] == "welch"
        hum_hz = [] if welch else hum_near_bands(spec)
        self._downsample = Downsampler(self.n_samples, self.sfreq, spec["output_sfreq"], hum_hz)
        n_samples, sfreq = self._downsample.n_samples, self._downsample.sfreq
        segments = (
            power.welch_segments(n_samples)
            if welch
            else power.multitaper_segments(n_samples, sfreq)
        )
        self._power = power.BandPower(segments, sfreq, bands, mains_hz)
        self.columns = [
            f"power_{channel.strip('. ')}_{band}"
            for channel in spec["output_channels"]
            for band in bands
        ]
        self.shape = (len(self.columns),)

    def _extract(self, window: Floats) -> Array:
        return self._power(self._spatial @ self._downsample(window))


class AnalyticExtractor(Extractor):
    """The analytic signal in µV: (channels, samples), or (bands, channels, samples) for a bank."""

    dtype = np.complex64

    def __init__(self, spec: Json) -> None:
        from tmscli.eeg.analytic import AnalyticSignal  # imports scipy.signal

        super().__init__(spec)
        bands, rate = list(spec["bands"].values()), spec["output_sfreq"]
        # Filtering at four times the final rate is Ermolova's 1 kHz for 250 Hz.
        down = 4 if self.sfreq >= 4 * rate else 1
        self._downsample = Downsampler(self.n_samples, self.sfreq, down * rate)
        start_s, end_s = spec["window_s"]
        n_kept = min(
            math.floor((end_s - start_s) * rate + 1e-6), self._downsample.n_samples // down
        )
        self._analytic = AnalyticSignal(
            self._downsample.n_samples,
            self._downsample.sfreq,
            bands,
            down=down,
            n_kept=n_kept,
            zero_phase=spec["filter"] == "zero-phase",
        )
        self.columns = ["analytic"]
        self.shape = (len(bands), len(self._spatial), n_kept)[len(bands) == 1 :]

    def _extract(self, window: Floats) -> Array:
        return self._analytic(self._spatial @ self._downsample(window))


def hum_near_bands(spec: Json) -> list[float]:
    """The harmonics of the mains, in Hz, that could leak into a spec's bands."""
    top_hz = max(high for _, high in spec["bands"].values()) + MAINS_REACH_HZ
    return power.mains_lines(spec["mains_hz"], min(top_hz, spec["sfreq"] / 2))


def spatial_matrix(spec: Json) -> Floats:
    """Cleaning, then referencing, then the choice of channels: (n_outputs, n_inputs)."""
    channels = list(spec["channels"])
    cleaned = np.eye(len(channels))
    if projection := spec["projection"]:
        cleaned -= np.transpose(projection["patterns"]) @ np.array(projection["filters"])
    if weights := spec.get("weights"):
        return np.array([[weights.get(name, 0.0) for name in channels]]) @ cleaned
    if reference := [channels.index(name) for name in spec["reference"]]:
        cleaned -= cleaned[reference].mean(axis=0)
    return cleaned[[channels.index(name) for name in spec["output_channels"]]]
