"""The options of ``phase-sim``."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import (
    Parsed,
    needs,
    only,
    option,
    restricted,
    switch,
    without,
)
from tmscli.commands.shared.intervals import settle_median_interval
from tmscli.commands.shared.reading_options import FileOptions
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import (
    INPUT_FILE,
    POSITIVE,
    SECONDS,
    BandEdges,
    File,
    Many,
    OptionalTime,
    Spatial,
    Text,
    above_zero,
)
from tmscli.errors import UsageError
from tmscli.targets import target_phase_deg

CALIBRATING = without("model", "fixes what {} sets")
DEFAULT_MIN_INTERVAL_S = 2.0


def _fraction_or_path(text: str) -> float | Path:
    try:
        fraction = float(text)
    except ValueError:
        return Path(text)
    if not 0 < fraction < 1:
        raise UsageError(f"{text} is not a fraction between 0 and 1, or a recording")
    return fraction


def _target(text: str) -> float:
    if (degrees := target_phase_deg(text)) is None:
        raise UsageError(f"{text!r} is not peak, trough or a phase in degrees")
    return degrees


def _gate(metavar: str, **fields: Any) -> Any:
    """A gate's threshold, in the forms that its ``metavar`` lists. P is a probability."""

    def check(text: str) -> str:
        if text == "off" or (text == "auto" and "auto" in metavar):
            return text
        limit = 1 if metavar == "P" else 100 if text.endswith("%") else math.inf
        with suppress(ValueError):
            if 0 <= float(text if metavar == "P" else text.removesuffix("%")) < limit:
                return text
        if metavar == "P":
            raise UsageError(f"{text!r} is not a probability below 1, such as 0.8")
        raise UsageError(
            f"{text!r} is not a level; give a number, a percentile such as 50%, "
            f"{'auto, ' * ('auto' in metavar)}or off"
        )

    return option(parse=check, metavar=metavar, when=CALIBRATING, **fields)


class PhaseSimOptions(FileOptions, common.TableOutput):
    """Calibrate real-time phase estimators on rest EEG, and score them on data they have not seen.

    REC streams through the same estimator, gates and firing rule that trigger runs. The table has
    a row for each estimate, beside the true phase from a zero-phase filter. The result gives the
    accuracy of all estimates, of those that pass the gates, and of the pulses that would be fired,
    each beside what this spectrum would score without its rhythm. With --model, the options for
    firing and for the true phase default to the model's.

    \b
    Examples:
      tmscli phase-sim rest.vhdr --method rhythm --save-model c3.npz -o phase.parquet
      tmscli phase-sim rest.vhdr --method learned --method ar --loop-delay 8ms | tmscli show
      tmscli phase-sim rest.vhdr --preset schaworonkow | tmscli show
    """

    takes = common.RECORDING

    preset: str | None = restricted(common.preset("phase-sim"), CALIBRATING)
    spatial: Spatial = option(
        metavar="FILTER",
        when=CALIBRATING,
        help=f"{common.SPATIAL_HELP} {common.DEFAULT_SPATIAL_HELP}",
    )
    band: BandEdges = common.band(when=CALIBRATING)
    """Where the rhythm lies, in Hz."""
    centre_on_peak: bool = switch(when=CALIBRATING)
    """Move the band so that the person's own spectral peak is at its centre."""
    method: Many[str] = option(
        ["learned", "rhythm", "ar", "echt", "etp", "sspe"],
        default=("learned",),
        multiple=True,
        when=CALIBRATING,
        stored_as="methods",
    )
    """The estimator: rhythm follows the oscillation itself and needs a spectral peak; the others
    follow all that is in the band. Repeat it to compare several; the first is the one saved."""
    calibrate: Parsed[Any, float | Path] = option(
        default="0.5", parse=_fraction_or_path, metavar="FRACTION|REC", when=CALIBRATING
    )
    """Calibrate on this first part of REC and score the rest, or on another recording."""
    save_model: File = restricted(common.SAVE_MODEL, CALIBRATING)
    model: File = option(INPUT_FILE)
    """Score this saved model instead of calibrating."""
    target: Parsed[str | float | None, float | None] = option(
        parse=_target, metavar=common.TARGET_FORMS.replace("random|", ""), heading="Firing"
    )
    """The phase to fire at. Default: trough."""
    min_interval: OptionalTime = option(SECONDS, parse=above_zero)
    """The least time between pulses. Default: 2 s."""
    loop_delay: OptionalTime = common.time(0, 0.25)
    """Time from the scalp to the pulse; the estimator looks this far ahead. Default: 0."""
    block: OptionalTime = common.time(0, 0.25)
    """How much signal the amplifier sends at once. Default: one estimate's worth."""
    min_amplitude: Text = _gate("UV|N%|auto|off", heading="Gates")
    """The least estimated amplitude. In every gate, N% is that percentile of the calibration data.
    Default: 50%, unless power or confidence is gated."""
    min_power: Text = _gate("UV2|N%|auto|off")
    """The least band power over the last 1.024 s."""
    min_confidence: Text = _gate("P")
    """The least probability of being within 45°, such as 0.8. Default: 0.9 for rhythm."""
    max_instability: Text = _gate("HZ2|N%|off")
    """The most that frequency may have changed in 16 ms steps, as a mean square."""
    max_range: Text = _gate("UV|N%|off")
    """Against muscle artefacts: the largest range of any EEG channel within 100 ms."""
    max_blink: Text = _gate("UV|N%|off")
    """Stay shut for 700 ms when the eye leads' ranges within 50 ms add up to more."""
    blink_lead: Many[str] = option(
        multiple=True,
        metavar="CH[:CH]",
        when=(
            CALIBRATING,
            only("--max-blink", lambda options: options.max_blink not in (None, "off")),
        ),
        stored_as="blink_leads",
    )
    """An eye lead; repeat it for several. Default: EOG1 and EOG2 against Fp1 and Fp2."""
    median_interval: OptionalTime = option(SECONDS, parse=above_zero, when=CALIBRATING)
    """Tune the auto gate (by default amplitude) to this median time between pulses."""
    follow: OptionalTime = option(SECONDS, parse=above_zero)
    """Keep amplitude and power thresholds at their percentile of this much of the past."""
    truth_band: Parsed[Sequence[float] | None, tuple[float, float] | None] = common.band(
        default=None, follows="band", heading="Signal processing"
    )
    """Band of the zero-phase filter that defines the true phase. Default: --band."""
    truth_length: OptionalTime = option(SECONDS, parse=above_zero)
    """Order of that filter, as a time. Default: 1 s, or five cycles if that is longer."""
    resample: float | None = option(POSITIVE, metavar="HZ", when=CALIBRATING)
    """Decimate by the whole factor that comes nearest to this rate. Default: 250 Hz."""
    decimation: str = option(["triangle", "mean"], default="triangle", when=CALIBRATING)
    """The causal average that decimates: a mean has half the delay, and more aliasing."""
    ar_lengths: Parsed[Sequence[float | str] | None, tuple[float, ...] | None] = option(
        SECONDS,
        nargs=5,
        parse=above_zero,
        metavar="WINDOW FILTER EDGE ORDER HILBERT",
        when=(CALIBRATING, needs("method", "ar")),
    )
    """The lengths of the AR forecast, as times. Default: the paper's for mu or for theta."""

    def check(self) -> None:
        super().check()
        least_s = self.min_interval or DEFAULT_MIN_INTERVAL_S
        self.median_interval = settle_median_interval(self, self.median_interval, least_s)


phase_sim = Function(PhaseSimOptions)
