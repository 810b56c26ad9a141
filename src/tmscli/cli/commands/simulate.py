"""``tmscli simulate``: a recording of a simulated person."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command, OutputFile, say, was_given
from tmscli.cli.options import INPUT_FILE, SECONDS, Number, seed_option
from tmscli.cli.piping import FORMATS, Output, read_input
from tmscli.cli.progress import progress
from tmscli.cli.summary import Lines
from tmscli.errors import TmscliError, warn

if TYPE_CHECKING:
    from tmscli.simulation.experiment import Trial

EFFECT = Number(-50, 50)
SHORTEST_INTERVAL_S = 0.5


def _intensities(ctx: click.Context, param: click.Parameter, texts: Any) -> tuple[float, ...]:
    parts = [part for text in texts for part in text.split(",")]
    return tuple(Number(0, 100).convert(part, param, ctx) for part in parts)


@click.command("simulate", cls=Command)
@click.option(
    "-o",
    "--output",
    type=OutputFile(".vhdr", ".edf", ".bdf"),
    required=True,
    help="The recording to write: .vhdr, .edf or .bdf.",
)
@click.option(
    "--truth",
    type=OutputFile(*(f".{name}" for name in FORMATS)),
    help="Also write a table of each pulse's intensity and true state, phases and MEPs.",
)
@click.option(
    "--pulses",
    type=click.IntRange(min=0),
    default=600,
    show_default=True,
    metavar="N",
    help="Number of pulses; 0 records rest.",
)
@click.option("--duration", type=SECONDS, help="Length of a rest recording. Default: 300 s.")
@click.option(
    "--interval",
    type=SECONDS,
    default=4.0,
    show_default=True,
    help="Mean time between pulses, with 15 % jitter.",
)
@click.option(
    "--intensity",
    "intensities",
    multiple=True,
    callback=_intensities,
    metavar="PCT,PCT",
    help="In % of maximum output; several come in random order. Default: 120 % of --rmt.",
)
@click.option(
    "--target",
    "targets",
    multiple=True,
    metavar="peak|trough|random|DEGREES",
    help="Fire exactly at this true mu phase; repeat it for several. Default: random.",
)
@click.option(
    "--schedule",
    type=INPUT_FILE,
    metavar="TABLE",
    help="The pulses in order, a row each: intensity_pct and, optionally, target.",
)
@click.option(
    "--sfreq",
    type=click.IntRange(250, 50_000),
    default=1000,
    show_default=True,
    metavar="HZ",
    help="Sampling rate.",
)
@click.option(
    "--channels",
    default="30",
    show_default=True,
    metavar="30|64|126|CH,CH",
    help="A cap (126 comes with EOG1 and EOG2) or 10-5 names. FDI and APB are always added.",
)
@click.option(
    "--rmt",
    "rmt_pct",
    type=Number(10, 100),
    default=50.0,
    show_default=True,
    metavar="PCT",
    help="Resting motor threshold of FDI, in % of maximum output.",
)
@click.option(
    "--state-effect",
    "state_effect_pct",
    type=EFFECT,
    default=5.0,
    show_default=True,
    metavar="PCT",
    help="Shift of the recruitment curve per SD of the hidden state, in % of the threshold.",
)
@click.option(
    "--phase-effect",
    "phase_effect_pct",
    type=EFFECT,
    default=8.0,
    show_default=True,
    metavar="PCT",
    help="Shift of the curve from the peak of mu to its trough, in % of the threshold.",
)
@click.option(
    "--drift",
    "drift_pct",
    type=Number(0, 50),
    default=0.0,
    show_default=True,
    metavar="PCT",
    help="SD of the threshold's slow drift, in % of it. The EEG drifts too, independently.",
)
@click.option(
    "--mains",
    "mains_hz",
    type=Number(0, 120),
    default=60.0,
    show_default=True,
    metavar="HZ",
    help="Frequency of the mains hum; 0 for none.",
)
@seed_option
@click.option(
    "--session",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    metavar="N",
    help="Another number gives another recording of the same person.",
)
def command(
    output: Path,
    truth: Path | None,
    pulses: int,
    duration: float | None,
    interval: float,
    intensities: tuple[float, ...],
    targets: tuple[str, ...],
    schedule: Path | None,
    sfreq: int,
    channels: str,
    seed: int,
    session: int,
    **traits: float,
) -> None:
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
    import numpy as np

    from tmscli.simulation import experiment
    from tmscli.simulation.caps import cap_channels
    from tmscli.simulation.person import Person, Traits
    from tmscli.workflows import simulate

    _check_usage(pulses, duration, interval, schedule)
    if pulses and sfreq < 1000:
        warn(f"{sfreq} Hz is too slow to catch an MEP's peaks; use --sfreq 1000 or more")
    # Rest must not repeat the EEG of the run with pulses, on which its models may be tested.
    person = Person(
        seed, sfreq, cap_channels(channels), Traits(**traits), 2 * session - (pulses > 0)
    )
    rng = np.random.default_rng([seed, 2, session])
    if schedule:
        trials = simulate.scheduled_trials(read_input(schedule))
    else:
        conditions = _conditions(intensities or (min(100, 1.2 * traits["rmt_pct"]),), targets)
        trials = experiment.balanced(conditions, pulses, rng)
    seconds = len(trials) * interval if trials else math.ceil(duration or 300)
    stream = (
        experiment.stimulate(person, trials, interval, rng)
        if trials
        else experiment.rest(person, int(seconds) * sfreq)
    )
    with progress("simulating", seconds) as advance:
        given = simulate.record(output, person, stream, advance)
    result = simulate.describe(person, len(given))
    if truth:
        Output(truth, None).write(simulate.truth_table(given, trials, sfreq), result)
    say(f"wrote {output}: {_recorded(result)}")


def _check_usage(
    pulses: int, duration: float | None, interval: float, schedule: Path | None
) -> None:
    if schedule and any(map(was_given, ("pulses", "intensities", "targets"))):
        raise click.UsageError(
            "--schedule lists the pulses; drop --pulses, --intensity and --target"
        )
    if duration is not None and pulses:
        raise click.UsageError("--duration is the length of rest; add --pulses 0, or drop it")
    if duration is not None and duration <= 0:
        raise click.UsageError(f"--duration {duration:g} must be above 0 s")
    if not pulses and any(map(was_given, ("interval", "intensities", "targets", "truth"))):
        raise click.UsageError(
            "rest has no pulses; drop --interval, --intensity, --target and --truth"
        )
    if interval < SHORTEST_INTERVAL_S:
        raise click.UsageError(f"--interval {interval:g} must be at least {SHORTEST_INTERVAL_S} s")


def _conditions(intensities: tuple[float, ...], targets: tuple[str, ...]) -> list[Trial]:
    from tmscli.workflows.simulate import make_trial

    try:
        return [make_trial(pct, target) for pct in intensities for target in targets or ["random"]]
    except TmscliError as error:
        raise click.UsageError(str(error)) from error


def _recorded(result: dict[str, Any]) -> str:
    return (
        f"{result['n_pulses']} pulses in {result['duration_s']:g} s, "
        f"{result['n_channels']} channels at {result['sfreq']:g} Hz"
    )


def summarize(result: dict[str, Any]) -> Lines:
    traits = result["traits"]
    return [
        ("recording", _recorded(result)),
        ("threshold", f"{traits['rmt_pct']:g} % of maximum output"),
        (
            "effects",
            f"state {traits['state_effect_pct']:g}, mu phase {traits['phase_effect_pct']:g}, "
            f"drift {traits['drift_pct']:g} % of the threshold",
        ),
        (
            "rhythms",
            ", ".join(f"{r['name']} {r['frequency_hz']:.1f} Hz" for r in result["rhythms"]),
        ),
    ]
