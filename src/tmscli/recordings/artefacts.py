"""Finding pulses by their artefact: a kink, far above the noise, in half the channels at once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tmscli.arrays import Array, Bools, Floats
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.files import blocks

MOST_CHANNELS = 12
NOISE_MULTIPLE = 12  # of the median size of the second difference
QUIET_S = 0.01  # the quiet before an artefact
RISE_S = 0.001  # the time in which an artefact reaches its full kink
ABRUPTNESS = 3  # its kink is this many times any in the quiet before it
SHARPNESS = 0.15  # and at least this share of its swing, which a muscle's response is not
# At 1 kHz a response starts with a kink too. But over steps of RISE_S, it bends by less than this
# share of its swing in the next QUIET_S, and an artefact by more.
SUDDENNESS = 0.5
SMOOTH_HZ = 4000  # from this rate on, a search can do without that rule, and so finds weaker ones
AFTERMATH_S = 0.2  # responses, second pulses and ringing belong to the pulse before
SMALLEST_SHARE = 0.1  # of the largest artefacts; recharging makes smaller ones
N_CHECKED = 9  # markers whose distance from their artefacts is checked
SEARCH_S = 0.6  # how far from such a marker its artefact is looked for
TOLERANCE_S = 0.003  # a marker this close to its artefact is on time
ALIGN_S = 0.05  # how far a marker that software sends may lie from its pulse


def artefact_markers(recording: Recording) -> list[Marker]:
    """A marker at the first sample of each artefact."""
    picks = _picks(recording)
    sfreq = recording.sfreq(picks)
    segments = [_scan(recording, picks, low, high) for low, high in recording.unbroken(picks)]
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
        onsets = ((first + at, size) for at, size in _onsets(values, sfreq, sfreq < SMOOTH_HZ))
        found += [(sample, size) for sample, size in onsets if start <= sample < stop]
    return found


def check_markers(recording: Recording, onsets_s: Sequence[float]) -> None:
    """Warn if a few pulses, spread over the recording, have their artefacts away from them."""
    picks = _picks(recording)
    if recording.sfreq(picks) < 1 / RISE_S:
        return
    rows = np.unique(np.linspace(0, len(onsets_s) - 1, N_CHECKED).astype(int)).tolist()
    chosen = [onsets_s[row] for row in rows]
    lags = np.array([_lag_s(recording, picks, onset_s, ALIGN_S) for onset_s in chosen])
    if not np.any(np.abs(lags) <= TOLERANCE_S):  # the wider search takes ten times as long
        lags = np.array([_lag_s(recording, picks, onset_s, SEARCH_S) for onset_s in chosen])
    off = lags[np.abs(lags) > TOLERANCE_S]
    near = lags[np.abs(lags) <= ALIGN_S]
    usual = float(np.median(off)) if off.size else 0.0
    is_steady = np.sum(np.abs(off - usual) <= RISE_S + 1e-9) > len(chosen) / 2
    jitters = (
        len(near) > len(chosen) / 2
        and np.sum(np.abs(near) > TOLERANCE_S) >= max(2, len(chosen) / 3)
        and np.subtract(*np.percentile(near, [85, 15])) > TOLERANCE_S
    )
    if jitters:
        warn(
            f"the artefacts in {recording.path} come {1000 * near.min():.3g} to "
            f"{1000 * near.max():.3g} ms after their markers, so latencies vary as much; "
            "--align-to-artefact moves each marker to its artefact"
        )
    elif is_steady and not np.any(np.abs(lags) <= TOLERANCE_S):
        warn(
            f"the artefact in {recording.path} comes {1000 * abs(usual):.4g} ms "
            f"{'after' if usual > 0 else 'before'} the marker; if it is the pulse, add "
            f"{1000 * usual:.4g}ms to --marker-offset"
        )


def aligned(recording: Recording, markers: Sequence[Marker]) -> list[Marker]:
    """Each marker at its artefact, with the column ``marker_shift_ms``.

    One without an artefact moves by the others' median, and is null in that column.
    """
    picks = _picks(recording)
    lags = np.array([_lag_s(recording, picks, marker.onset_s, ALIGN_S) for marker in markers])
    lost, where = np.isnan(lags), f"within {1000 * ALIGN_S:g} ms"
    if lost.all():
        raise TmscliError(
            f"no marker of {recording.path} has a stimulus artefact {where}; drop "
            "--align-to-artefact, or give a longer delay with --marker-offset"
        )
    usual = float(np.nanmedian(lags))
    if lost.any():
        warn(
            f"{lost.sum()} of {len(lags)} markers of {recording.path} have no artefact {where}; "
            f"they were moved by the others' median, {1000 * usual:.3g} ms"
        )
    sfreq, shifts = recording.sfreq(picks), np.where(lost, usual, lags).tolist()
    return [
        replace(
            marker,
            onset_s=(round(marker.onset_s * sfreq) + round(shift * sfreq)) / sfreq,
            columns={**marker.columns, "marker_shift_ms": round(1000 * lag, 4)},
        )
        for marker, lag, shift in zip(markers, lags.tolist(), shifts, strict=True)
    ]


def _lag_s(recording: Recording, picks: list[int], onset_s: float, reach_s: float) -> float:
    """The time from a marker to its artefact, or NaN if there is none within reach."""
    sfreq = recording.sfreq(picks)
    pulse, reach = round(onset_s * sfreq), round((reach_s + 3 * QUIET_S) * sfreq)
    low, high = recording.segment_at(picks, pulse)
    if not low <= pulse < high:
        return np.nan
    start = max(low, pulse - reach)
    stored, at = recording.read_stored(picks, start, min(high, pulse + reach)), pulse - start
    found = [((sample - at) / sfreq, size) for sample, size in _onsets(stored, sfreq, True)]
    found = [(lag, size) for lag, size in found if abs(lag) <= reach_s]
    if not found:
        return np.nan
    large = max(size for _, size in found) / 2
    lag = min((lag for lag, size in found if size >= large or abs(lag) <= TOLERANCE_S), key=abs)
    # The second pulse of a close pair does not start from quiet, so it is not among those found.
    here = stored[:, max(0, at - 2) : at + max(3, round(RISE_S * sfreq))].astype(float)
    kink = np.median(np.abs(np.diff(here, 2)).max(axis=1, initial=0))
    return 0.0 if lag < -TOLERANCE_S and kink >= large else lag


def _picks(recording: Recording) -> list[int]:
    """A spread of the EEG channels, or else of the others, that share a rate."""
    for kinds in (["eeg"], ["emg"], ["other", "eog", "trigger"]):
        channels = {n: c for n, c in enumerate(recording.channels) if c.kind in kinds}
        if channels:
            break
    [(sfreq, _)] = Counter(channel.sfreq for channel in channels.values()).most_common(1)
    picks = [n for n, channel in channels.items() if channel.sfreq == sfreq]
    return picks[:: -(-len(picks) // MOST_CHANNELS)]


def _onsets(stored: Array, sfreq: float, sudden_only: bool) -> list[tuple[int, float]]:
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
        if sudden_only and fits.sum() >= needed:
            fits &= _is_sudden(values, at, sfreq)
        if fits.sum() >= needed:
            found.append((at, float(np.sort(size)[-needed])))
    return found


def _is_sudden(values: Floats, at: int, sfreq: float) -> Bools:
    """For each channel, whether what starts at this sample is too quick to be a muscle's."""
    step = max(1, round(RISE_S * sfreq))
    piece = values[:, at - 2 * step : at + max(3, round(QUIET_S * sfreq))]
    bends = piece[:, 2 * step :] - 2 * piece[:, step:-step] + piece[:, : -2 * step]
    sudden: Bools = np.abs(bends[:, : 3 * step]).max(axis=1) > SUDDENNESS * np.ptp(piece, axis=1)
    return sudden


def _noise(kinks: Floats) -> Floats:
    """Each channel's usual kink. Where most are zero, as in coarse steps, their mean stands in."""
    thinned = kinks[:, :: max(1, kinks.shape[1] // 4000)]
    usual = np.median(thinned, axis=1)
    return np.where(usual > 0, usual, kinks.mean(axis=1))
