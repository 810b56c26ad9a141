"""Markers from a channel: the codes of a status channel, or the edges of an analogue line."""

from collections.abc import Iterator

import numpy as np

from tmscli.arrays import Array, Bools, Floats
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.files import blocks

BIOSEMI_TRIGGER_BITS = 0xFFFF  # the bits above them report the amplifier's own state
BIOSEMI_NEW_EPOCH_BIT = 1 << 16
NOISE_MULTIPLE = 10  # how far a pulse must stand out of an analogue line's noise
SPIKE_SAMPLES = 2  # interference on a line lasts no longer than this
MOST_SPIKES = 3  # of any length
RINGING_S = 0.002


def channel_markers(recording: Recording, pick: int, mask: int | None) -> list[Marker]:
    """Codes are named by their number, and analogue pulses by their channel."""
    channel = recording.channels[pick]
    changes = _code_changes(recording, pick, mask)
    if changes is not None:
        found = _code_onsets(*changes, channel.n_samples, _line_name(recording, pick))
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
    onsets, rests = np.array([at for at, _ in found], int), np.append(samples[codes == idle], end)
    widths = rests[np.searchsorted(rests, onsets)] - onsets
    # Another device may send another code more briefly, so each code is judged by itself.
    of_code = np.array([code for _, code in found], int)
    kept = {
        onset
        for rows in (of_code == code for code in np.unique(of_code))
        for onset in _without_spikes(onsets[rows], widths[rows], 0, what)
    }
    return [(onset, code) for onset, code in found if onset in kept]


def _edges(recording: Recording, pick: int) -> list[int]:
    """Where the line passes half-way to its pulses' level, having been back near rest."""
    levels = np.array(
        [np.percentile(values, [0, 25, 50, 75, 100]) for _, values in _stretches(recording, pick)]
    )
    _, low, rest, high, _ = np.median(levels, axis=0)
    floor = NOISE_MULTIPLE * (high - low)
    swing = max(levels.max() - rest, levels.min() - rest, key=abs)
    if abs(swing) <= floor:
        return []
    starts, widths = _excursions(recording, pick, rest, swing)
    n_spikes = 0
    if widths.size and (len(starts) <= MOST_SPIKES or widths.max() <= SPIKE_SAMPLES):
        # What stands out most may be spikes, which are fewer and no longer than the true pulses.
        lower = _level_apart_from(recording, pick, rest, starts, widths)
        if abs(lower) > floor:
            others, lasting = _excursions(recording, pick, rest, lower)
            is_new = ~_overlap(others, lasting, starts, widths)
            if _outnumber(lasting[is_new], widths):
                n_spikes, starts, widths = len(starts), others[is_new], lasting[is_new]
    return _without_spikes(starts, widths, n_spikes, _line_name(recording, pick))


def _line_name(recording: Recording, pick: int) -> str:
    return f"{recording.channels[pick].name} of {recording.path}"


def _excursions(recording: Recording, pick: int, rest: float, swing: float) -> tuple[Array, Array]:
    """The first sample and the length of each stay near ``rest + swing``."""
    changes, was_high = [], False
    for start, values in _stretches(recording, pick):
        level = (values - rest) / swing
        decided = np.flatnonzero((level >= 0.5) | (level < 0.25))
        state = np.append(was_high, level[decided] >= 0.5)
        changes.append(start + decided[state[1:] != state[:-1]])
        was_high = state[-1]
    edges = np.concatenate([*changes, np.full(int(was_high), recording.channels[pick].n_samples)])
    starts, widths = edges[::2], edges[1::2] - edges[::2]
    return starts[starts > 0], widths[starts > 0]  # one that began before the file has no onset


def _level_apart_from(
    recording: Recording, pick: int, rest: float, starts: Array, widths: Array
) -> float:
    """The line's largest swing from rest, outside these excursions and their ringing."""
    margin, swing = max(3, round(RINGING_S * recording.channels[pick].sfreq)), 0.0
    for start, values in _stretches(recording, pick):
        values = values - rest
        for first, width in zip((starts - start).tolist(), widths.tolist(), strict=True):
            values[max(0, first - margin) : max(0, first + width + margin)] = 0
        swing = max(swing, values.max(), values.min(), key=abs)
    return swing


def _overlap(starts: Array, widths: Array, spikes: Array, spike_widths: Array) -> Bools:
    """Which excursions are those spikes, rather than longer pulses that a spike fell into."""
    nearest = np.minimum(np.searchsorted(spikes + spike_widths, starts), len(spikes) - 1)
    touches = (spikes[nearest] <= starts + widths) & (starts <= (spikes + spike_widths)[nearest])
    alone: Bools = touches & (widths <= spike_widths[nearest] + SPIKE_SAMPLES)
    return alone


def _outnumber(widths: Array, spike_widths: Array) -> bool:
    """Whether excursions of these lengths are the pulses, and the larger ones interference."""
    if len(widths) <= len(spike_widths):
        return False
    usual = np.median(widths)
    are_alike = np.mean(np.abs(widths - usual) <= max(1, usual / 4)) >= 0.75
    are_longer = usual >= 2 * spike_widths.max() + 1
    are_many = len(widths) >= 3 * len(spike_widths) and usual >= spike_widths.max()
    return bool(are_alike and (are_longer or are_many))


def _without_spikes(onsets: Array, widths: Array, n_dropped: int, what: str) -> list[int]:
    """The onsets, less those of excursions that are far briefer than the usual one."""
    usual = np.median(widths) if len(widths) else 0
    is_spike = (widths <= SPIKE_SAMPLES) & (4 * widths <= usual)
    if count := n_dropped + np.count_nonzero(is_spike):
        warn(f"left out {count} spikes on {what}, which are unlike its pulses")
    return list(map(int, onsets[~is_spike]))
