"""The options of ``clean``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Parsed, option
from tmscli.commands.shared.reading_options import EXCLUDE, EegOptions
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import Many, Number, Span
from tmscli.errors import UsageError

RATIO = Number(min=1, min_open=True)


def _component_numbers(text: str) -> list[int] | None:
    """None for ``auto``, and no numbers for ``none``."""
    if text in ("auto", "none"):
        return None if text == "auto" else []
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) > 0 for word in words):
        raise UsageError(f"{text!r} is not auto, none, or numbers from 1 such as 1,3")
    return [int(word) for word in words]


class CleanOptions(EegOptions, common.TableOutput):
    """Find bad channels, eye components and bad trials in the EEG before the pulses.

    Bad trials are rejected. The good channels and the projection that removes the eyes go into
    the metadata: features applies them, and a saved model carries them to trigger. The recording
    is not changed.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI | tmscli clean | tmscli label | tmscli features -o f.parquet
      tmscli clean sub-01.vhdr --exclude T7,T8 --eye-components none -o cleaned.parquet
    """

    preset: str | None = common.preset("clean")
    window: Span = common.span(default=(-1.005, -0.005))
    """The EEG to judge, in seconds from the pulse."""
    exclude: Many[str] = EXCLUDE
    max_channel_noise: float = option(RATIO, default=4, metavar="RATIO")
    """Leave out a channel with more than this times the noise of the median channel."""
    max_trial_noise: float = option(RATIO, default=5, metavar="RATIO")
    """Reject a trial in which a channel has more than this times its median RMS."""
    eye_components: Parsed[str | int, list[int] | None] = option(
        default="auto", parse=_component_numbers, metavar="auto|none|N,N"
    )
    """The independent components to remove. show lists the largest, by number."""


clean = Function(CleanOptions)
