"""Checks of an EEG stream: when its samples arrive, and whether they look like EEG."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError, listing
from tmscli.live.checks import Check
from tmscli.live.interlock import Limits
from tmscli.live.sources.base import Block, EndOfStreamError, Source

FEWEST_BLOCKS = 6
RATE_TOLERANCE = 0.02  # far more than a crystal's error, and less than that of a wrong rate
EEG_RMS_UV = (0.3, 1000.0)  # a unit that is wrong by a factor of 1000 falls outside
LARGEST_OFFSET_UV = 300_000.0  # for an amplifier that does not tell its range
NEAR_CLIPPING = 0.9  # of the range
MAINS_HZ, LARGEST_MAINS_UV = (50, 60), 50.0
FLAT_SHARE = 0.01  # of the median channel's RMS
PIECE_S = 0.5  # holds whole cycles of either mains frequency


@dataclass(frozen=True)
class Arrivals:
    """For each block: its length, the stream time of its end, and when it was read and taken."""

    length_s: Floats
    end_s: Floats
    read_at: Floats
    taken_at: Floats


def check_stream(source: Source, duration_s: float, timeout_s: float) -> Iterator[Check]:
    """Listen to all channels for ``duration_s``, and judge what came."""
    arrivals, data_uv = _listen(source, duration_s, timeout_s)
    heard_s = source.n_samples / source.sfreq
    yield Check("stream", True, f"{source.description} sent {heard_s:.1f} s")
    yield Check("channels", True, f"{len(source.names)}: {listing(source.names, 300)}")
    yield from _check_timing(arrivals, source.sfreq)
    n_lost = max(source.n_lost, int(np.sum(~np.isfinite(data_uv).any(axis=0))))
    yield Check(
        "losses",
        not n_lost,
        f"{n_lost} of {source.n_samples} samples were lost",
        "use a wired network of its own, and lower the rate or the number of channels",
    )
    voltages = [pick for pick in range(len(source.names)) if pick not in source.codes]
    yield from _check_signals(source, voltages, data_uv[voltages])
    yield _check_markers(source, data_uv)


def _listen(source: Source, duration_s: float, timeout_s: float) -> tuple[Arrivals, Floats]:
    clock, blocks, read_at = source.clock, list[Block](), list[float]()
    source.start(range(len(source.names)))
    with suppress(EndOfStreamError):
        while not blocks or clock.now() < read_at[0] + duration_s:
            block = source.read(blocks[-1].stop + 1 if blocks else 1, clock.now() + timeout_s)
            if block is None:
                raise TmscliError(f"{source.description} has sent nothing for {timeout_s:g} s")
            read_at.append(clock.now())
            blocks.append(block)
    if len(blocks) < FEWEST_BLOCKS or blocks[-1].stop < PIECE_S * source.sfreq:
        raise TmscliError(
            f"{source.description} sent only {source.n_samples} samples, in {len(blocks)} blocks; "
            "keep it streaming in real time, in short blocks"
        )
    end_s = np.array([block.stop for block in blocks]) / source.sfreq
    taken_at = np.array([block.newest_at for block in blocks])
    arrivals = Arrivals(np.diff(end_s, prepend=0), end_s, np.array(read_at), taken_at)
    return arrivals, np.concatenate([block.data_uv for block in blocks], axis=1)


def _check_timing(arrivals: Arrivals, sfreq: float) -> Iterator[Check]:
    end_s, read_at, limit_ms = arrivals.end_s, arrivals.read_at, 1000 * Limits.max_age_s
    # A block can be late but never early, so the soonest ones near each end give the pace.
    early, _, late = np.array_split(np.arange(len(end_s)), 3)
    first, last = (part[np.argmin((read_at - end_s)[part])] for part in (early, late))
    pace = float((read_at[last] - read_at[first]) / (end_s[last] - end_s[first]))
    yield Check(
        "rate",
        abs(pace - 1) <= RATE_TOLERANCE,
        f"{sfreq:g} Hz is stated, and {sfreq / max(pace, 1e-9):.0f} samples arrive each second",
        "give the amplifier's rate as --sfreq, and stream in real time",
    )
    block_s = _block_s(arrivals)
    yield Check(
        "block size",
        1000 * block_s <= limit_ms + 1e-6,
        f"{1000 * block_s:.3g} ms, which is {3600 * block_s:.0f}° at 10 Hz",
        "choose a shorter block or chunk in the amplifier's software",
    )
    # Blocks that queued up are read as one, so it is the oldest of them that shows the wait.
    oldest_s = (end_s - arrivals.length_s + np.minimum(block_s, arrivals.length_s))[1:]
    late_ms = 1000 * np.maximum(read_at[1:] - read_at[first] - pace * (oldest_s - end_s[first]), 0)
    usual_ms, rare_ms = np.percentile(late_ms, [50, 99])
    yield Check(
        "jitter",
        bool(rare_ms <= limit_ms),
        f"blocks come {usual_ms:.1f} ms (median) and {rare_ms:.1f} ms (99th percentile) later "
        f"than the soonest, and {late_ms.max():.1f} ms at most",
        "use a wired network, and close other programs on both computers",
    )
    ages_ms = 1000 * (read_at - arrivals.taken_at)[np.isfinite(arrivals.taken_at)]
    age_ms = float(np.median(ages_ms)) if ages_ms.size else np.nan
    yield Check(
        "sample age",
        abs(age_ms) <= limit_ms,
        f"the newest sample is {age_ms:.1f} ms old when it is read (median)"
        if ages_ms.size
        else "the samples' times never settled",
        "check the rate, the network and the sender's time stamps, or give trigger a --max-age",
    )


def _block_s(arrivals: Arrivals) -> float:
    """The sender's block. LSL may give one in several reads, and a busy computer several in one."""
    length_s = arrivals.length_s
    apart = np.diff(arrivals.read_at) > np.maximum(length_s[:-1], length_s[1:]) / 4
    whole_s = np.add.reduceat(length_s, np.flatnonzero([True, *apart]))
    return float(np.percentile(whole_s, 10, method="nearest"))


def _check_signals(source: Source, picks: Sequence[int], data_uv: Floats) -> Iterator[Check]:
    """``data_uv`` holds the channels ``picks``, with NaN for samples that were lost."""
    names, known = np.array(source.names)[picks], np.isfinite(data_uv)
    offsets_uv = np.where(known, data_uv, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    rms_uv, mains_uv = _rms_and_mains(data_uv, source.sfreq)
    usual_uv = float(np.median(rms_uv[rms_uv > 0])) if rms_uv.any() else 0.0
    scales = listing(f"{scale:g}" for scale in sorted(set(source.uv_per_count.values())))
    yield Check(
        "units",
        EEG_RMS_UV[0] <= usual_uv <= EEG_RMS_UV[1],
        f"the median channel has {usual_uv:.3g} µV RMS"
        + f", at {scales} µV a count" * bool(source.uv_per_count),
        "EEG has some tens of µV: connect the electrodes, and check --unit or --uv-per-count",
    )
    if not len(picks):
        return
    ranges = [source.limits_uv(pick) or (-LARGEST_OFFSET_UV, LARGEST_OFFSET_UV) for pick in picks]
    low, high = np.array(ranges).T
    extreme = np.abs(2 * offsets_uv - low - high) > NEAR_CLIPPING * (high - low)
    largest = np.argmax(np.abs(offsets_uv))
    yield Check(
        "offsets",
        not extreme.any(),
        f"the largest is {offsets_uv[largest] / 1000:.3g} mV, in {names[largest]}"
        + f"; near clipping: {listing(names[extreme])}" * bool(extreme.any()),
        "gel those electrodes again, and use one kind of electrode throughout",
    )
    channel, which = np.unravel_index(np.argmax(mains_uv), mains_uv.shape)
    noisy = mains_uv.max(axis=1) > LARGEST_MAINS_UV
    yield Check(
        "mains",
        not noisy.any(),
        f"the most is {mains_uv.max():.1f} µV at {MAINS_HZ[which]} Hz, in {names[channel]}"
        + f"; over {LARGEST_MAINS_UV:g} µV: {listing(names[noisy])}" * bool(noisy.any()),
        "lower those electrodes' impedance and the ground's, and move power cables away",
    )
    flat = rms_uv <= FLAT_SHARE * usual_uv
    yield Check(
        "flat channels",
        not flat.any(),
        listing(names[flat]),
        "connect those electrodes, or leave them out of the stream; no model may use them",
    )


def _rms_and_mains(data_uv: Floats, sfreq: float) -> tuple[Floats, Floats]:
    """The RMS (n_channels,) and amplitudes at ``MAINS_HZ`` (n_channels, 2) of the median piece."""
    n_piece = round(PIECE_S * sfreq)
    n_pieces = data_uv.shape[1] // n_piece
    pieces = data_uv[:, : n_pieces * n_piece].reshape(len(data_uv), n_pieces, n_piece)
    known = np.isfinite(pieces)
    n_known = np.maximum(known.sum(axis=2, keepdims=True), 1)
    pieces = np.where(known, pieces, 0)
    pieces = np.where(known, pieces - pieces.sum(axis=2, keepdims=True) / n_known, 0)
    rms_uv = np.sqrt(np.sum(pieces**2 / n_known, axis=2))
    waves = np.exp(2j * np.pi * np.outer(np.arange(n_piece) / sfreq, MAINS_HZ))
    return np.median(rms_uv, axis=1), np.median(2 * np.abs(pieces @ waves) / n_known, axis=1)


def _check_markers(source: Source, data_uv: Floats) -> Check:
    """Always passes: nothing is fired, so there may be none. The names are those for --event."""
    counts = Counter(marker.name for marker in source.markers)
    found = [f"{name} ({count})" for name, count in counts.items()]
    for pick in sorted(source.codes):
        levels = data_uv[pick][np.isfinite(data_uv[pick])]
        found.append(f"{np.count_nonzero(np.diff(levels))} changes of channel {source.names[pick]}")
    told = found or source.sends_markers
    return Check("markers", True, listing(found) if told else "this source carries no markers")
