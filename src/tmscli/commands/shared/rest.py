"""Reading a whole rest recording in blocks, at the low rate that rhythms need."""

from collections.abc import Iterator, Sequence

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.commands.shared.running import Advance
from tmscli.dsp.resampling import HALF_TAPS, decimate
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Recording

RATE_HZ = 250.0  # as in Gordon et al. 2021
BLOCK_VALUES = 1_000_000  # 8 MB a read
ARTEFACT_OVER_MEDIAN = 12  # of a quarter second's range to the usual one
# A flat channel with this share of a spatial filter's largest weight is an error. One dead
# channel in a large average matters little; in a small montage it is the signal.
VITAL_WEIGHT = 0.2


def usable_segments(recording: Recording, picks: Sequence[int]) -> list[tuple[int, int]]:
    """The recording's ``segments``, with a word on how much its bad spans take away."""
    segments, channel = recording.segments(picks), recording.channels[picks[0]]
    if not segments:
        raise TmscliError(f"all of {recording.path} is marked bad; see --ignore-bad-spans")
    if n_bad := channel.n_samples - sum(stop - start for start, stop in segments):
        warn(f"{n_bad / channel.sfreq:.3g} s of {recording.path} are marked bad, and are left out")
    return segments


class RestReader:
    """Channels, or weighted sums of them, low-passed without delay and decimated.

    The rate is the lowest whole fraction of the recording's that is 250 Hz and five times
    ``top_hz``. Once all is read, ``flat`` says which channels never changed.
    """

    def __init__(self, recording: Recording, names: Sequence[str], top_hz: float) -> None:
        self._recording, self._picks = recording, recording.pick(names)
        self._original_hz = recording.sfreq(self._picks)
        self._factor = max(1, int(self._original_hz / max(RATE_HZ, 5 * top_hz)))
        self.sfreq = self._original_hz / self._factor
        self.flat: Bools = np.ones(len(names), dtype=bool)
        self._ranges_uv: list[float] = []

    def blocks(self, advance: Advance, mix: Floats | None = None) -> Iterator[tuple[Floats, bool]]:
        """Each block, of the channels or of ``mix @ channels``, and whether it follows the last."""
        factor = self._factor
        overlap = 2 * HALF_TAPS * factor if factor > 1 else 0
        step = factor * max(100, BLOCK_VALUES // (factor * len(self._picks)))
        for first, stop in usable_segments(self._recording, self._picks):
            stop -= (stop - first) % factor
            for start in range(first, stop - overlap, step):
                raw = self._recording.read(self._picks, start, min(start + step + overlap, stop))
                self.flat &= ~(np.fmax.reduce(raw, axis=1) > np.fmin.reduce(raw, axis=1))
                block = decimate(raw if mix is None else mix @ raw, factor)
                self._note_ranges(block)
                yield block, start > first
                advance(block.shape[1] / self.sfreq)
        self._warn_of_artefacts()

    def _note_ranges(self, block: Floats) -> None:
        """Keep the median channel's range in each quarter second, which a blink does not move."""
        size = round(self.sfreq / 4)
        pieces = block[:, : block.shape[1] // size * size].reshape(len(block), -1, size)
        self._ranges_uv += np.median(np.ptp(pieces, axis=2), axis=0).tolist()

    def _warn_of_artefacts(self) -> None:
        ranges, path = np.array(self._ranges_uv), self._recording.path
        if missing := np.isnan(ranges).sum():
            warn(f"about {missing / 4:g} s of {path} hold NaN, and are left out")
        usable = ranges[ranges > 0]
        if usable.size and (count := np.sum(usable > ARTEFACT_OVER_MEDIAN * np.median(usable))):
            warn(
                f"{path} has {count} artefacts of up to {usable.max():.0f} µV, which weigh on the "
                "result; use a clean rest recording, without pulses"
            )
