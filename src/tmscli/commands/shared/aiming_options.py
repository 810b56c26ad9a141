"""What ``trigger`` and ``hunt`` aim their pulses at, and how they watch the muscle."""

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import needs, option
from tmscli.commands.shared.device_options import REPLAY, SafetyOptions, SourceOptions
from tmscli.commands.shared.values import (
    INPUT_FILE,
    Files,
    Many,
    Number,
    OptionalTime,
    Span,
    Targets,
    Time,
    each_once,
)
from tmscli.errors import UsageError
from tmscli.targets import Target

EMG = needs("emg")
LATEST_WINDOW_S = 0.5  # an MEP must be measured well before the next pulse is due


class AimingOptions(SafetyOptions, SourceOptions):
    """The options that every experiment has."""

    model: Files = option(INPUT_FILE, multiple=True, metavar="FILE", stored_as="models")
    """A model from phase-sim or decode; give it twice for one of each."""
    target: Targets = option(
        multiple=True,
        parse=lambda texts: each_once(str(Target.parse(text)) for text in texts),
        metavar=common.TARGET_FORMS,
        stored_as="targets",
    )
    """The phase to fire at; repeatable. random needs no model. Default, with a phase model and
    without --state: trough."""
    state: Many[str] = option(["high", "low", "any"], multiple=True, stored_as="states")
    """The decoded state to fire in; repeatable. Default, with a state model and without --target:
    high."""
    emg: str | None = option(metavar="CH")
    """The muscle's channel in the stream. Each MEP is measured as it arrives, and a spoiled trial
    is given again."""
    max_pre_rms: float = option(
        Number(min=0, min_open=True, finite=False),
        default=20,
        metavar="UV",
        when=EMG,
        heading="The muscle",
    )
    """A baseline with a larger RMS is tense, which holds the pulse back or spoils its trial; inf
    for no limit."""
    window: Span = common.span(default=(0.015, 0.06), when=EMG)
    """Where the MEP is measured."""
    state_confidence: float | None = option(
        Number(0.5, 1, max_open=True), metavar="P", heading="When to fire"
    )
    """The least probability at which a state counts. Default: the score's sign decides."""
    dwell: Time = common.time(0, 10, default=0)
    """How long a state must have held."""
    jitter: OptionalTime = common.time(0, 600)
    """Add a random wait of up to this to each interval. Default: half of --min-interval without a
    model, and 0 with one."""
    loop_delay: OptionalTime = common.time(-0.25, 0.25)
    """Time from the scalp to the pulse, as --event measures it; negative if the stream's time
    stamps are early. Default: what the phase model was calibrated for, or 0."""
    seed: int = common.SEED
    speed: str = option(["real", "max"], default="real", when=REPLAY, heading="The stream")
    """Pace of a replay; max goes with the dry-run stimulator only."""

    def check(self) -> None:
        if self.speed == "max" and self.stimulator != "dry-run":
            raise UsageError("--speed max goes with the dry-run stimulator only")
        super().check()
        for name in ("model", "emg", "event", "record"):
            if getattr(self, name) and not self.source:
                raise UsageError(f"--{name} needs a stream; name it with --source")
        if not 0 < self.window[0] < self.window[1] <= LATEST_WINDOW_S:
            raise UsageError(
                f"--window {self.window[0]:g} {self.window[1]:g} must lie within "
                f"{LATEST_WINDOW_S:g} s after the pulse; times are seconds unless written like 20ms"
            )
