"""Streaming a recording through the phase front end, and checking what comes out."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Floats
from tmscli.channels import find_channel
from tmscli.commands.shared.rest import VITAL_WEIGHT, usable_segments
from tmscli.dsp.filters import Band
from tmscli.errors import TmscliError, listing, warn
from tmscli.phase.frontend import SIGNAL, FrontEnd, Sensors
from tmscli.phase.reference import without_flat_stretches
from tmscli.phase.screening import count_transients, spectral_cliff_hz
from tmscli.recordings.base import Recording

CHUNK_VALUES = 500_000  # 4 MB a read
GORDON_EYES, GORDON_BROWS = ("EOG1", "EOG2"), ("Fp1", "Fp2")
N_FINGERPRINT = 200  # the first usable frames, by which a recording is known again


@dataclass(frozen=True)
class Stretch:
    """Frames (3, n) of one recording from ``first_frame`` on, NaN across its gaps."""

    source: str
    sensors: Sensors
    frames: Floats
    first_frame: int = 0

    def usable_signal(self) -> Floats:
        """The signal, with NaN also where it is flat."""
        return without_flat_stretches(self.frames[SIGNAL], self.sensors.rate_hz)

    def split(self, fraction: float) -> tuple["Stretch", "Stretch"]:
        """Cut it after this fraction of its usable frames."""
        usable = np.flatnonzero(np.isfinite(self.usable_signal()))
        cut = int(usable[int(fraction * len(usable))])
        before = replace(self, frames=self.frames[:, :cut])
        return before, replace(self, frames=self.frames[:, cut:], first_frame=cut)

    def fingerprint(self) -> str:
        """Tells whether two stretches begin with the same signal, whatever their files' names."""
        signal = self.usable_signal()
        start = signal[np.isfinite(signal)][:N_FINGERPRINT]
        return hashlib.sha256((start.round(2) + 0.0).tobytes()).hexdigest()[:16]


def read_stretch(
    recording: Recording, sensors: Sensors, advance: Callable[[float], None] = lambda s: None
) -> Stretch:
    """Read the whole recording, a little at a time. ``advance`` hears of the seconds done."""
    picks = recording.pick(sensors.channels)
    n_samples, n_chunk = recording.channels[picks[0]].n_samples, 1 + CHUNK_VALUES // len(picks)
    frames, front = np.full((3, n_samples // sensors.factor), np.nan), FrontEnd(sensors)
    highest, lowest = np.full(len(picks), -np.inf), np.full(len(picks), np.inf)
    for start, stop in usable_segments(recording, picks):
        front.reset(start)
        for first in range(start, stop, n_chunk):
            chunk = recording.read(picks, first, min(stop, first + n_chunk))
            if not np.isfinite(chunk.sum()):
                chunk = np.where(np.isfinite(chunk), chunk, np.nan)
            highest = np.fmax(highest, np.fmax.reduce(chunk, axis=1))
            lowest = np.fmin(lowest, np.fmin.reduce(chunk, axis=1))
            if (new := front.push(chunk)) is not None:
                done = front.n_samples // sensors.factor
                frames[:, done - new.shape[1] : done] = new
            advance(chunk.shape[1] / sensors.sfreq)
    stretch = Stretch(str(recording.path), sensors, frames)
    _check_channels(stretch, dict(zip(sensors.channels, highest - lowest, strict=True)))
    return stretch


def _check_channels(stretch: Stretch, ranges_uv: Mapping[str, float]) -> None:
    weights, remedy = stretch.sensors.weights, "choose other channels with --spatial"
    if empty := [name for name, span in ranges_uv.items() if span < 0]:
        raise TmscliError(f"{stretch.source} has only NaN in channel {listing(empty)}; {remedy}")
    flat = [name for name, span in ranges_uv.items() if span == 0]
    vital = VITAL_WEIGHT * max(map(abs, weights.values()))
    if dead := [name for name in flat if abs(weights.get(name, 0)) >= vital]:
        raise TmscliError(f"channel {listing(dead)} of {stretch.source} is flat; {remedy}")
    if flat:
        warn(f"channel {listing(flat)} of {stretch.source} is flat")
    if not np.isfinite(stretch.usable_signal()).any():
        raise TmscliError(
            f"the spatially filtered signal of {stretch.source} is flat or missing throughout, "
            f"as when channels are bridged; {remedy}"
        )


def screen(stretch: Stretch, band: Band) -> bool:
    """Warn of what would make a score misleading. True if the data look filtered offline."""
    signal, rate_hz = stretch.usable_signal(), stretch.sensors.rate_hz
    if (n_jumps := count_transients(signal, rate_hz)) >= 3:
        warn(
            f"{stretch.source} has {n_jumps} large jumps, such as TMS pulses cause; the true phase "
            "near them is wrong, so use a recording without pulses"
        )
    cliff_hz = spectral_cliff_hz(signal, rate_hz, band)
    if cliff_hz is not None:
        warn(
            f"{stretch.source} looks filtered or upsampled offline (its spectrum drops away near "
            f"{cliff_hz:g} Hz); that leaks the future into the past, so these scores may be better "
            "than a live loop's. Use the raw recording"
        )
    return cliff_hz is not None


def blink_leads(recording: Recording, pairs: Sequence[str]) -> list[dict[str, float]]:
    """The leads whose ranges the blink gate adds up: ``A:B`` or ``A``; by default Gordon's."""
    names = recording.names()
    if not pairs:
        brows = [name for name in GORDON_BROWS if find_channel(name, names) is not None]
        if not brows:
            raise TmscliError(
                f"the blink gate needs Fp1 or Fp2, which {recording.path} lacks; name other "
                "channels with --blink-lead, or use --max-blink off"
            )
        if all(find_channel(name, names) is not None for name in GORDON_EYES + GORDON_BROWS):
            pairs = [f"{eye}:{brow}" for eye in GORDON_EYES for brow in GORDON_BROWS]
        else:
            warn(
                f"{recording.path} lacks Gordon's four eye leads (EOG1 and EOG2 against Fp1 and "
                f"Fp2), so the blink gate uses {listing(brows)} as recorded; see --blink-lead"
            )
            pairs = brows
    return [_lead(recording, pair) for pair in pairs]


def _lead(recording: Recording, text: str) -> dict[str, float]:
    names = recording.names()
    picks = recording.pick([text] if text in names else text.split(":"))
    if len(picks) > 2 or len(set(picks)) < len(picks):
        raise TmscliError(f"{text!r} is not a lead; name one channel, or two as in EOG1:Fp1")
    return {names[pick]: sign for pick, sign in zip(picks, (1.0, -1.0), strict=False)}


def range_channels(recording: Recording, weights: Mapping[str, float]) -> list[str]:
    """What the muscle gate watches: the filter's channels, and every good EEG channel."""
    sfreq = recording.sfreq(recording.pick(list(weights)))
    return [
        channel.name
        for channel in recording.channels
        if channel.name in weights
        or (channel.kind == "eeg" and channel.sfreq == sfreq and not channel.bad)
    ]
