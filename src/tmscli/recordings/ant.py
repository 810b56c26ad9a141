"""ANT Neuro's .cnt files, read by window through antio."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tmscli.arrays import Array
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.events import reads_as_note
from tmscli.recordings.extras import import_extra
from tmscli.recordings.files import blocks, sibling
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import channels_of

# The amplifier delivers no EEG during these, and the file goes on where it had stopped.
BREAKS = {"impedance", "amplifier disconnected", "amplifier reconnected"}


class AntRecording(Recording):
    """The events are in an .evt or a .trg file beside the samples."""

    format = "ANT Neuro"

    def __init__(self, path: Path) -> None:
        antio = import_extra("antio", "ant", path)
        if path.suffix != ".cnt":
            raise TmscliError(f"{path} is ANT Neuro's, and its name must end in .cnt; rename it")
        self._cnt = cnt = antio.read_cnt(path)
        check_channel_count(count := cnt.get_channel_count(), path)
        labels = [cnt.get_channel(index, encoding="latin-1") for index in range(count)]
        names, units = [label[0] for label in labels], [label[1] for label in labels]
        sfreq = cnt.get_sample_frequency()
        channels = channels_of(names, sfreq, [cnt.get_sample_count()] * count, units)
        events = [_event(sfreq, *cnt.get_trigger(n)) for n in range(cnt.get_trigger_count())]
        super().__init__(path, channels, events)
        self.files += filter(None, (sibling(path, path.stem + end) for end in (".evt", ".trg")))
        if not self.unbroken([0])[1:] and (segments := sibling(path, f"{path.stem}.seg")):
            warn(f"{segments} is not read; if the recording was paused, windows may span the pause")

    def _read(self, picks: Sequence[int], start: int, stop: int) -> Array:
        values = np.empty((len(picks), stop - start), np.float32)
        for first, last in blocks(start, stop, 4 * len(self.channels)):
            block = self._cnt.get_samples_as_nparray(first, last)
            values[:, first - start : last - start] = block[list(picks)]
        return values


def _event(sfreq: float, code: str, sample: int, length: int, *texts: str | None) -> Marker:
    """``texts`` are a condition and a description, which a hardware trigger lacks."""
    words = [text for text in texts[:2] if text]
    if BREAKS.intersection(text.lower() for text in words):
        return Marker(sample / sfreq, "boundary")
    return Marker(
        sample / sfreq,
        words[-1] if words else code,
        ("/".join([code, *words]), *words),
        code=code if words else "",
        duration_s=length / sfreq,
        is_note=bool(words) and reads_as_note(words[-1], is_comment=True),
    )


def read(path: Path, options: ReadOptions) -> Recording:
    """Open a .cnt file."""
    return AntRecording(path)
