"""Markers from a channel: the codes of a status channel, or the edges of an analogue line."""

from collections.abc import Iterator

import numpy as np

from tmscli.arrays import Array, Floats
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.files import blocks

BIOSEMI_TRIGGER_BITS = 0xFFFF  # the bits above them report the amplifier's own state
BIOSEMI_NEW_EPOCH_BIT = 1 << 16
NOISE_MULTIPLE = 10  # how far a pulse must stand out of an analogue line's noise


def channel_markers(recording: Recording, pick: int, mask: int | None) -> list[Marker]:
    """Codes are named by their number, and analogue pulses by their channel."""
    channel = recording.channels[pick]
    changes = _code_changes(recording, pick, mask)
    if changes is not None:
        found = _code_onsets(*changes, channel.n_samples, f"{channel.name} of {recording.path}")
        return [
            Marker(sample / channel.sfreq, str(code), (channel.name,)) for sample, code in found
        ]
    if mask is not None:
        raise TmscliError(f"{channel.name} of {recording.path} holds no codes; drop --trigger-mask")
    return [Marker(sample / channel.sfreq, channel.name) for sample in _edges(recording, pick)]


def _stretches(recording: Recording, pick: int) -> Iterator[tuple[int, Floats]]:
    channel = recording.channels[pick]
    for start, stop in blocks(0, channel.n_samples, 32):
        values = np.nan_to_num(recording.read_stored([pick], start, stop)[0].astype(float))
        yield (
            start,
            values if _is_biosemi(recording, pick) else values * channel.gain + channel.offset,
        )


def _is_biosemi(recording: Recording, pick: int) -> bool:
    is_from_bdf = recording.format.startswith("BDF") or recording.format.endswith("MNE)")
    return is_from_bdf and recording.channels[pick].name == "Status"


def biosemi_resumptions(recording: Recording) -> list[float]:
    """The times at which BioSemi's Status channel, if there is one, says that a pause ended."""
    times_s, was_set = [], True  # the bit is also set at the start
    for pick in (n for n in range(len(recording.channels)) if _is_biosemi(recording, n)):
        for start, values in _stretches(recording, pick):
            is_set = np.append(was_set, values.astype(np.int64) & BIOSEMI_NEW_EPOCH_BIT > 0)
            rises = start + np.flatnonzero(is_set[1:] & ~is_set[:-1])
            times_s += (rises / recording.channels[pick].sfreq).tolist()
            was_set = is_set[-1]
    return times_s


def _code_changes(recording: Recording, pick: int, mask: int | None) -> tuple[Array, Array] | None:
    """The samples at which the code changes, and the new codes; None for an analogue line."""
    mask = mask or (BIOSEMI_TRIGGER_BITS if _is_biosemi(recording, pick) else -1)
    tolerance = min(0.3, max(1e-3, abs(recording.channels[pick].gain)))
    samples, codes, last = [], [], -(2**62)
    for start, values in _stretches(recording, pick):
        whole = np.rint(values)
        noisy = mask == -1 and np.count_nonzero(np.diff(values)) > max(20, len(values) / 4)
        if noisy or np.abs(values - whole).max() > tolerance or np.abs(whole).max() > 2**53:
            return None
        masked = whole.astype(np.int64) & mask
        changed = np.flatnonzero(np.diff(masked, prepend=last))
        samples.append(start + changed)
        codes.append(masked[changed])
        last = masked[-1]
    return np.concatenate(samples), np.concatenate(codes)


def _code_onsets(samples: Array, codes: Array, end: int, what: str) -> list[tuple[int, int]]:
    """Lines that rise or fall a sample apart give passing codes, which are no events."""
    lengths = np.diff(samples, append=end)
    distinct, which = np.unique(codes, return_inverse=True)
    idle = 0 if 0 in distinct else distinct[np.bincount(which, lengths).argmax()]
    active = (codes ^ idle).tolist()  # the lines that are away from rest
    found: list[tuple[int, int]] = []
    n_passing = 0
    for n in range(1, len(codes)):
        now, before = active[n], active[n - 1]
        if now and now & before == now and lengths[n] == 1:
            n_passing += 1
        elif now and before and now & before == before and lengths[n - 1] == 1 and found:
            found[-1], n_passing = (found[-1][0], int(codes[n])), n_passing + 1
        elif now and not (now & before == now and n > 1 and now == active[n - 2]):
            found.append((int(samples[n]), int(codes[n])))
    if n_passing:
        warn(f"{what} has {n_passing} codes of one sample on the edges of others; merged them")
    return found


def _edges(recording: Recording, pick: int) -> list[int]:
    """Where the line passes half-way to its pulses' level, having been back near rest."""
    levels = np.array(
        [np.percentile(values, [0, 25, 50, 75, 100]) for _, values in _stretches(recording, pick)]
    )
    _, low, rest, high, _ = np.median(levels, axis=0)
    swing = max(levels.max() - rest, levels.min() - rest, key=abs)
    if abs(swing) <= NOISE_MULTIPLE * (high - low):
        return []
    edges: list[int] = []
    was_high = True  # a pulse that began before the recording has no onset
    for start, values in _stretches(recording, pick):
        level = (values - rest) / swing
        decided = np.flatnonzero((level >= 0.5) | (level < 0.25))
        state = np.append(was_high, level[decided] >= 0.5)
        edges += (start + decided[state[1:] & ~state[:-1]]).tolist()
        was_high = state[-1]
    return edges
