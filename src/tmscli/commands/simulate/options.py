"""The options of ``simulate``."""

import os
from collections.abc import Sequence
from pathlib import Path

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Condition, Parsed, only, option, without
from tmscli.commands.shared.person_options import PersonOptions
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import (
    INPUT_FILE,
    SECONDS,
    TABLE_SUFFIXES,
    File,
    Number,
    OptionalTime,
    OutputFile,
    Targets,
    Time,
    above_zero,
)

PULSES = Condition(
    "with pulses",
    lambda options, flag: None if options.pulses else f"rest has no pulses; drop {flag}",
)
REST = only("rest (--pulses 0)", lambda options: not options.pulses)
UNSCHEDULED = without("schedule", "lists the pulses")


def _intensities(texts: tuple[str, ...]) -> tuple[float, ...]:
    return tuple(
        Number(0, 100).convert(part, None, None) for text in texts for part in text.split(",")
    )


class SimulateOptions(PersonOptions):
    """Write a recording of a simulated person, whose truth is known.

    The EEG holds 1/f noise, bursting rhythms, blinks, mains hum and the TMS artefact. The MEPs in
    FDI and APB depend on intensity, on the phase of mu under C3, and on a hidden state that also
    shows in the EEG's power. --seed chooses the person. With --state-effect 0 --phase-effect 0
    nothing links the EEG to the MEPs.

    \b
    Examples:
      tmscli simulate --pulses 100 --seed 2 -o sub-02.vhdr --truth sub-02-truth.csv
      tmscli simulate --pulses 0 --duration 60 --seed 2 -o sub-02-rest.edf
      tmscli simulate --pulses 60 --intensity 50,60,70 --target peak --target trough -o dose.vhdr
    """

    output: Parsed[str | os.PathLike[str], Path] = option(
        OutputFile(".vhdr", ".edf", ".bdf"), required=True
    )
    """The recording to write: .vhdr, .edf or .bdf."""
    truth: File = option(OutputFile(*TABLE_SUFFIXES), when=PULSES)
    """Also write a table of each pulse's intensity and true state, phases and MEPs."""
    pulses: int = common.count(default=600, least=0, most=100_000, when=UNSCHEDULED)
    """Number of pulses; 0 records rest."""
    seed: int = common.SEED
    duration: OptionalTime = option(SECONDS, parse=above_zero, when=REST, heading="The experiment")
    """Length of a rest recording. Default: 300 s."""
    interval: Time = common.time(0.5, 3600, default=4, when=PULSES)
    """Mean time between pulses, with 15 % jitter."""
    intensity: Parsed[str | float | Sequence[float], tuple[float, ...]] = option(
        multiple=True,
        parse=_intensities,
        metavar="PCT,PCT",
        when=(UNSCHEDULED, PULSES),
        stored_as="intensities",
    )
    """In % of maximum output; several come in random order. Default: 120 % of --rmt."""
    target: Targets = common.targets(when=(UNSCHEDULED, PULSES), stored_as="targets")
    """Fire exactly at this true mu phase; repeat it for several. Default: random."""
    schedule: File = option(INPUT_FILE, metavar="TABLE")
    """The pulses in order, a row each: intensity_pct and, optionally, target."""
    sfreq: int = common.count(default=1000, least=250, most=50_000, metavar="HZ")
    """Sampling rate."""
    channels: Parsed[str | int, str] = option(default="30", metavar="30|64|126|CH,CH")
    """A cap (126 comes with EOG1 and EOG2) or 10-5 names. FDI and APB are always added."""
    session: int = common.count(default=1, most=2**63)
    """Another number gives another recording of the same person."""


simulate = Function(SimulateOptions)
