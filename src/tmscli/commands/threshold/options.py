"""The options of ``threshold``."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import option
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import POSITIVE, Many, Number


class ThresholdOptions(common.TableOutput):
    """Estimate the motor threshold from rows of intensity and MEP size.

    Gives the maximum-likelihood threshold of adaptive PEST, with a 95 % interval and the next
    intensity to try, and the threshold by the 5-of-10 rule.

    \b
    Examples:
      printf 'intensity_pct,mep_uv\\n40,8\\n50,310\\n45,20\\n48,95\\n' | tmscli threshold
    """

    listed = ("Statistics", 2, "Estimate the resting motor threshold")
    takes = common.TABLE

    intensity: str = common.INTENSITY
    amplitude: str = common.AMPLITUDE
    unit: str | None = common.AMPLITUDE_UNIT
    by: Many[str] = common.BY
    criterion: float = option(POSITIVE, default=50, metavar="UV")
    """The smallest MEP that is a hit; 200 is usual for an active muscle."""
    spread: float = option(Number(0.01, 0.5), default=0.07, metavar="SHARE")
    """The threshold's SD from pulse to pulse, as a share of it."""


threshold = Function(ThresholdOptions)
