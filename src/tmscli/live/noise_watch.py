"""``clean``'s rejection of noisy trials, on the newest window of a stream."""

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.dsp.resampling import Downsampler
from tmscli.eeg.eyes import Components
from tmscli.eeg.noise import trial_rms
from tmscli.live.recent import RecentSamples


class NoiseWatch:
    """``limit`` is a state model's ``noise_limit``, and ``samples`` takes its channels in µV."""

    def __init__(self, limit: Json) -> None:
        self._channels, self._max_rms_uv = limit["channels"], np.array(limit["max_rms_uv"])
        self.samples = RecentSamples(len(self._channels), limit["n_samples"])
        self._downsample = Downsampler(
            limit["n_samples"], limit["sfreq"], limit["output_sfreq"], limit["hum_hz"]
        )
        self._projection: Floats | None = None
        if eyes := limit["projection"]:
            arrays = np.array(eyes["filters"]), np.array(eyes["patterns"])
            self._projection = Components(*arrays).projection()

    def objection(self) -> str:
        """Why ``clean`` would reject a trial now; empty if it would not."""
        if not self.samples.is_full:
            return "filling the window"
        [rms_uv] = trial_rms(self._downsample(self.samples.window)[None], self._projection)
        is_quiet = rms_uv <= self._max_rms_uv
        return "" if is_quiet.all() else f"noisy EEG in {self._channels[int(is_quiet.argmin())]}"
