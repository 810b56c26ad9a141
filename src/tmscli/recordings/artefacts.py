"""Finding pulses by their artefact: a kink, far above the noise, in half the channels at once."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Array, Floats
from tmscli.errors import warn
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.files import blocks

MOST_CHANNELS = 12
NOISE_MULTIPLE = 12  # of the median size of the second difference
QUIET_S = 0.01  # an artefact starts from quiet ...
RISE_S = 0.001  # ... and within this time is ABRUPTNESS times anything just before,
ABRUPTNESS = 3
SHARPNESS = 0.15  # and its kink is this share of its swing, which a muscle's response is not
AFTERMATH_S = 0.2  # responses, second pulses and ringing belong to the pulse before
SMALLEST_SHARE = 0.1  # of the largest artefacts; recharging makes smaller ones
N_CHECKED = 9
SEARCH_S = 0.6
TOLERANCE_S = 0.003


def artefact_markers(recording: Recording) -> list[Marker]:
    """A marker at the first sample of each artefact."""
    picks = _picks(recording)
    sfreq = recording.sfreq(picks)
    segments = [_scan(recording, picks, low, high) for low, high in recording.segments(picks)]
    sizes = sorted((size for found in segments for _, size in found), reverse=True)
    smallest = SMALLEST_SHARE * sizes[len(sizes) // 20] if sizes else 0  # a few may be outliers
    markers = []
    for found in segments:
        last = -np.inf
        for sample, size in found:
            if size >= smallest and sample - last > AFTERMATH_S * sfreq:
                markers.append(Marker(sample / sfreq, "artefact"))
                last = sample
    return markers


def _scan(recording: Recording, picks: list[int], low: int, high: int) -> list[tuple[int, float]]:
    """``_onsets`` of an unbroken stretch of any length."""
    sfreq, found = recording.sfreq(picks), []
    margin = round(AFTERMATH_S * sfreq)
    for start, stop in blocks(low, high, 16 * len(picks)):
        first = max(low, start - margin)
        values = recording.read_stored(picks, first, min(high, stop + margin))
        onsets = ((first + at, size) for at, size in _onsets(values, sfreq))
        found += [(sample, size) for sample, size in onsets if start <= sample < stop]
    return found


def check_markers(recording: Recording, onsets_s: Sequence[float]) -> None:
    """Warn if most of a few pulses, spread over the recording, have their artefact elsewhere."""
    picks = _picks(recording)
    sfreq = recording.sfreq(picks)
    if sfreq < 1 / RISE_S:
        return
    chosen, reach, lags = onsets_s[:: -(-len(onsets_s) // N_CHECKED)], round(SEARCH_S * sfreq), []
    for pulse in (round(onset_s * sfreq) for onset_s in chosen):
        low, high = recording.segment_at(picks, pulse)
        found = _scan(recording, picks, max(low, pulse - reach), min(high, pulse + reach))
        if any(abs(sample - pulse) <= TOLERANCE_S * sfreq for sample, _ in found):
            return
        lags += [max(found, key=lambda own: own[1])[0] - pulse] if found else []
    usual = float(np.median(lags)) if lags else 0
    if sum(abs(lag - usual) <= RISE_S * sfreq for lag in lags) > len(chosen) / 2:
        lag_ms = 1000 * usual / sfreq
        warn(
            f"the artefact in {recording.path} comes {abs(lag_ms):.4g} ms "
            f"{'after' if usual > 0 else 'before'} the marker; if it is the pulse, add "
            f"{lag_ms:.4g}ms to --marker-offset"
        )


def _picks(recording: Recording) -> list[int]:
    """A spread of the EEG channels, or else of the others, that share a rate."""
    for kinds in (["eeg"], ["emg"], ["other", "eog", "trigger"]):
        channels = {n: own for n, own in enumerate(recording.channels) if own.kind in kinds}
        if channels:
            break
    [(sfreq, _)] = Counter(own.sfreq for own in channels.values()).most_common(1)
    picks = [n for n, own in channels.items() if own.sfreq == sfreq]
    return picks[:: -(-len(picks) // MOST_CHANNELS)]


def _onsets(stored: Array, sfreq: float) -> list[tuple[int, float]]:
    """The first sample of each artefact in (n_channels, n_samples), and its size."""
    quiet, rise = max(4, round(QUIET_S * sfreq)), max(2, round(RISE_S * sfreq))
    if stored.shape[1] < 2 * quiet:
        return []
    values = np.nan_to_num(stored.astype(np.float32, order="C"), copy=False)
    kinks = np.zeros_like(values)
    kinks[:, 2:] = np.abs(np.diff(values, 2))
    noise = _noise(kinks)
    live = noise > 0
    values, kinks, noise = values[live], kinks[live], noise[live]
    needed = max(1, (len(kinks) + 1) // 2)
    over = np.flatnonzero((kinks > NOISE_MULTIPLE * noise[:, None]).sum(axis=0) >= needed)
    found = []
    for at in over[np.diff(over, prepend=0) > quiet].tolist():
        size = kinks[:, at : at + rise].max(axis=1)
        before = kinks[:, at - quiet : at - rise].max(axis=1)
        swing = np.ptp(values[:, at - 2 : at + 3 * rise], axis=1)
        fits = (size > ABRUPTNESS * before) & (size > SHARPNESS * swing)
        if fits.sum() >= needed:
            found.append((at, float(np.sort(size)[-needed])))
    return found


def _noise(kinks: Floats) -> Floats:
    """Each channel's usual kink. Where most are zero, as in coarse steps, their mean stands in."""
    thinned = kinks[:, :: max(1, kinks.shape[1] // 4000)]
    usual = np.median(thinned, axis=1)
    return np.where(usual > 0, usual, kinks.mean(axis=1))
