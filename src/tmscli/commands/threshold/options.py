"""The options of ``threshold``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import option
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import POSITIVE, Many, Number


class ThresholdOptions(common.TableOutput):
    """Estimate the motor threshold from rows of intensity and MEP size, or of yes and no.

    Gives the maximum-likelihood threshold of adaptive PEST, allowing for a few false hits and
    misses, with a 95 % interval and the next intensity to try, and the threshold by the 5-of-10
    rule. Its status says if the hits do not fit a threshold.

    \b
    Examples:
      printf 'intensity_pct,mep_uv\\n40,8\\n50,310\\n45,20\\n48,95\\n' | tmscli threshold
      printf 'intensity_pct,responded\\n40,no\\n50,yes\\n45,no\\n48,yes\\n' | tmscli threshold
    """

    takes = common.TABLE

    intensity: str = common.INTENSITY
    amplitude: str = common.AMPLITUDE
    unit: str | None = common.AMPLITUDE_UNIT
    response: str | None = option(metavar="COLUMN")
    """The column that says yes or no to an MEP, or none. A hit needs a yes, and must reach
    --criterion if there are sizes. Default: responded, if it is there."""
    by: Many[str] = common.BY
    criterion: float = option(POSITIVE, default=50, metavar="UV")
    """The smallest MEP that is a hit; 200 is usual for an active muscle."""
    spread: float = option(Number(0.01, 0.5), default=0.07, metavar="SHARE")
    """The threshold's SD from pulse to pulse, as a share of it."""


threshold = Function(ThresholdOptions)
