"""``tmscli mep``."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command, was_given
from tmscli.cli.options import (
    INPUT_FILE,
    POSITIVE,
    SECONDS,
    Decorator,
    Number,
    increasing,
    preset_option,
)
from tmscli.cli.piping import Output, output_options
from tmscli.cli.reading import pulse_options
from tmscli.cli.summary import Lines, figure
from tmscli.errors import warn

if TYPE_CHECKING:
    from tmscli.recordings.options import ReadOptions

LIMIT = Number(min=0, min_open=True, finite=False)
# Each option's field in the rejection rules.
ACTIVITY_LIMITS = {
    "max_pre_rms": "max_pre_rms_uv",
    "max_pre_ratio": "max_pre_ratio",
    "max_pre_iqr": "max_pre_iqr",
    "max_pre_ptp": "max_pre_ptp_uv",
}


def _span_option(name: str, default: tuple[float, float] | None, help: str) -> Decorator:
    return click.option(
        name,
        type=SECONDS,
        nargs=2,
        default=default,
        show_default=True,
        callback=increasing,
        metavar="A B",
        help=help,
    )


def _limit_option(name: str, default: float | None, metavar: str, help: str) -> Decorator:
    return click.option(
        name, type=LIMIT, default=default, show_default=True, metavar=metavar, help=help
    )


@click.command("mep", cls=Command)
@click.argument("recordings", metavar="REC...", type=INPUT_FILE, nargs=-1, required=True)
@preset_option("mep")
@click.option(
    "--emg",
    multiple=True,
    metavar="CH",
    help="The muscle's channel. Of several, the one with the largest median MEP is used.",
)
@_span_option("--window", (0.015, 0.06), "Where the MEP is measured.")
@_span_option(
    "--baseline", (-0.1, -0.005), "The EMG before the pulse; cut to what the sweeps hold."
)
@click.option(
    "--highpass", type=POSITIVE, metavar="HZ", help="Filter forward, Butterworth order 2."
)
@_span_option("--detrend", None, "Subtract the line that fits this span.")
@click.option(
    "--mains",
    type=Number(min=0),
    metavar="HZ",
    help="The mains frequency, whose hum is subtracted where there is any; 0 for none. "
    "Default: what the recording states, or else the better fit of 50 and 60.",
)
@click.option(
    "--decay/--no-decay",
    default=True,
    show_default=True,
    help="Subtract the stimulus artefact's tail where it reaches the window.",
)
@_limit_option("--max-pre-rms", 50, "UV", "Reject a baseline with a larger RMS; inf for no limit.")
@_limit_option("--max-pre-ratio", 3, "K", "Reject activity over K times the resting level.")
@_limit_option("--max-pre-iqr", None, "K", "Reject a baseline RMS K IQRs over the upper quartile.")
@_limit_option("--max-pre-ptp", None, "UV", "Reject a larger baseline range in any --emg channel.")
@click.option("--keep-active", is_flag=True, help="Reject nothing for its baseline.")
@click.option(
    "--min-correlation",
    type=Number(-1, 1),
    metavar="R",
    help="Reject an MEP that correlates less with the mean MEP, as most absent ones do.",
)
@click.option(
    "--zero-absent/--no-zero-absent", help="Set the amplitude to 0 where there was no response."
)
@click.option(
    "--silent-period",
    is_flag=True,
    help="Measure the silent period too. Turns the default limits on the baseline off.",
)
@click.option(
    "--control",
    metavar="VALUE",
    help="Give paired-pulse ratios: each condition's MEPs over those of this, the test alone.",
)
@click.option(
    "--by",
    default="event",
    show_default=True,
    metavar="COLUMN",
    help="The column of conditions for --control, such as a CED file's state.",
)
@pulse_options
@output_options
def command(
    recordings: tuple[Path, ...], reading: ReadOptions, output: Output, **options: Any
) -> None:
    """Measure the MEP after each pulse: amplitude, latency, area and the activity before it.

    Writes one row a pulse. Rejected trials stay, with keep false and a reason. A trial without a
    response is kept, since dropping the smallest MEPs would bias whatever follows.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI -o meps.csv
      tmscli mep sub-01.vhdr --emg FDI --emg APB --preset ermolova -o meps.parquet
    """
    from tmscli.emg.cleaning import MAINS_HZ, Cleaning
    from tmscli.emg.rejection import Rules
    from tmscli.recordings.pulses import open_pulses
    from tmscli.workflows.meps import Settings, measure_meps
    from tmscli.workflows.paired_pulses import add_ratios

    _check(options)
    with open_pulses(recordings, reading) as pulses:
        mains = options["mains"]
        mains = pulses.recordings[0].mains_hz if mains is None else mains
        mains_hz = MAINS_HZ if mains is None else (mains,) if mains else ()
        settings = Settings(
            options["window"],
            options["baseline"],
            Cleaning(options["highpass"], options["detrend"], mains_hz, options["decay"]),
            Rules(**_activity_limits(options), min_correlation=options["min_correlation"]),
            options["zero_absent"],
            options["silent_period"],
        )
        table, result = measure_meps(pulses, options["emg"], settings)
    asked_s, start_s = options["baseline"][0], result["baseline_s"][0]
    if (options["preset"] or was_given("baseline")) and start_s > asked_s + 0.002:
        warn(f"the sweeps cut the baseline: it starts at {start_s:g} s, not {asked_s:g} s")
    if options["control"] is not None:
        result |= add_ratios(table, options["by"], options["control"])
    output.write(table, result | {"settings": settings})


def _check(options: dict[str, Any]) -> None:
    (start, end), before = options["window"], options["baseline"][1]
    if start <= 0 or end > 1:
        raise click.UsageError(
            f"--window {start:g} {end:g} must lie within 1 s after the pulse; "
            "times are seconds unless written like 20ms"
        )
    if before > 0:
        raise click.UsageError(f"--baseline ends at {before:g} s; it must precede the pulse")
    if options["mains"] and not 16 <= options["mains"] <= 400:
        raise click.UsageError(
            f"--mains {options['mains']:g} is no mains frequency; give 50, 60 or 0"
        )
    if was_given("by") and options["control"] is None:
        raise click.UsageError("--by is for paired-pulse ratios; add --control VALUE")
    if options["keep_active"] and any(map(was_given, ACTIVITY_LIMITS)):
        raise click.UsageError("--keep-active turns the --max-pre-* limits off; drop one of them")


def _activity_limits(options: dict[str, Any]) -> dict[str, float]:
    active = options["keep_active"] or options["silent_period"]
    return {
        field: options[name]
        for name, field in ACTIVITY_LIMITS.items()
        if options[name] not in (None, math.inf) and (was_given(name) or not active)
    }


def summarize(result: dict[str, Any]) -> Lines:
    why = ", ".join(f"{count} {reason}" for reason, count in result["rejected"].items())
    others = [
        f"{name} {figure(median, '.0f')} µV"
        for name, median in result["muscle_median_uv"].items()
        if name != result["muscle"]
    ]
    lines = [
        ("muscle", result["muscle"] + (f" (larger than {', '.join(others)})" if others else "")),
        (
            "kept",
            f"{result['n_kept']} of {result['n_trials']}, {result['n_responded']} with an MEP",
        ),
        ("rejected", why or "none"),
        ("median MEP", f"{figure(result['median_uv'], '.0f')} µV"),
        ("median latency", f"{figure(result['median_latency_ms'], '.1f')} ms"),
    ]
    if result["n_clipped"]:
        lines.append(("clipped", f"{result['n_clipped']} MEPs"))
    if result["hum_hz"]:
        lines.append(("hum removed", ", ".join(f"{hz:g} Hz" for hz in result["hum_hz"])))
    if "n_silent" in result:
        median = figure(result["median_silent_ms"], ".0f")
        lines.append(("silent period", f"median {median} ms in {result['n_silent']} trials"))
    for own in result.get("conditions", []):
        ratio, mean = figure(own["mean_ratio"], ".2f"), figure(own["mean_uv"], ".0f")
        lines.append(
            (str(own["condition"]), f"ratio {ratio}, mean {mean} µV in {own['n_kept']} trials")
        )
    return lines
