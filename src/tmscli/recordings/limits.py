"""Sizes far above real use, beyond which a file is taken to be damaged."""

from pathlib import Path

from tmscli.errors import TmscliError

MAX_CHANNELS = 10_000
MAX_SFREQ = 1e7
MAX_TEXT_BYTES = 256 * 2**20  # a header, a marker file or a text export


def check_channel_count(count: int, path: Path) -> None:
    """Refuse a header's claim before anything is allocated for it."""
    if not 1 <= count <= MAX_CHANNELS:
        raise TmscliError(
            f"{path} claims {count} channels, and 1 to {MAX_CHANNELS} are read; "
            "its header is probably damaged"
        )


def check_rate(sfreq: float, path: Path) -> None:
    """Refuse a rate that no amplifier has."""
    if not 0 < sfreq <= MAX_SFREQ:
        raise TmscliError(f"{path} claims {sfreq:g} Hz, and rates up to {MAX_SFREQ:g} Hz are read")


def check_size(n_bytes: int, limit: int, path: Path) -> None:
    """Refuse to take this much of a file into memory."""
    if n_bytes > limit:
        raise TmscliError(
            f"{path} needs {n_bytes >> 20} MB of memory, over the limit of {limit >> 20} MB for "
            "its format; if it is not damaged, split it or export it as BrainVision or EDF"
        )
