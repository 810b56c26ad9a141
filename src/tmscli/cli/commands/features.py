"""``tmscli features``: what the EEG was doing before each pulse."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command, was_given
from tmscli.cli.eeg_options import channel_list, eeg_sources, exclude_option
from tmscli.cli.options import INPUT_FILE, SECONDS, Number, increasing, preset_option
from tmscli.cli.piping import Output, output_options
from tmscli.cli.progress import progress
from tmscli.cli.reading import pulse_options, trials_and_pulses
from tmscli.cli.spatial import HELP as SPATIAL_HELP
from tmscli.cli.spatial import spatial_option, weights_for
from tmscli.cli.summary import Lines
from tmscli.eeg.bands import NAMED_BANDS
from tmscli.errors import listing, warn

if TYPE_CHECKING:
    from tmscli.recordings.options import ReadOptions
    from tmscli.workflows.feature_specs import Settings

# The options that only some kinds of feature have.
KINDS_OF_OPTION = {
    "channels": ["power", "analytic"],
    "reference": ["power", "analytic"],
    "resample": ["power", "analytic"],
    "model": ["phase"],
    "psd": ["power"],
    "mains": ["power"],
    "lead_in": ["analytic"],
    "filter": ["analytic"],
}
# The options that leave no room for some others.
REPLACED_BY = {"spatial": ["channels", "reference"], "model": ["spatial", "bands"]}
DEFAULT_PHASE_SPATIAL = "hjorth:C3"


class NamedBandCommand(Command):
    """Lets ``--band alpha`` stand for ``--band 8 12``: a click option takes a fixed count."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        for word in args:
            if word.startswith("--band="):
                spelled.append("--band")
                word = word.removeprefix("--band=")
            if spelled[-1:] != ["--band"] or not word[:1].isalpha():
                spelled.append(word)
            elif word in NAMED_BANDS:
                spelled += map(str, NAMED_BANDS[word])
            else:
                raise click.UsageError(
                    f"--band {word} is no band; give LO HI in Hz, or one of {listing(NAMED_BANDS)}",
                    ctx,
                )
        return super().parse_args(ctx, spelled)


def check_bands(ctx: click.Context, param: click.Parameter, bands: Any) -> Any:
    for low, high in bands:
        if not 0 < low < high < math.inf:
            raise click.BadParameter(f"{low:g} {high:g} is no band; give 0 < LO < HI, in Hz")
    return bands


def check_mains(ctx: click.Context, param: click.Parameter, mains_hz: float | None) -> float | None:
    if mains_hz and not 16 <= mains_hz <= 400:
        raise click.BadParameter(f"{mains_hz:g} Hz is no mains frequency; give 50, 60 or 0")
    return mains_hz


@click.command("features", cls=NamedBandCommand)
@eeg_sources
@preset_option("features")
@click.option(
    "--kind",
    type=click.Choice(["power", "analytic", "phase"]),
    default="power",
    show_default=True,
    help="Each channel's band power, its analytic signal for CSP, or one rhythm's phase.",
)
@click.option(
    "--window",
    type=SECONDS,
    nargs=2,
    callback=increasing,
    metavar="A B",
    help="From A to B seconds after the pulse, both included. Default: -0.505 -0.005, "
    "or for phase as much before -0.005 as the estimator needs.",
)
@click.option(
    "--band",
    "bands",
    type=float,
    nargs=2,
    multiple=True,
    callback=check_bands,
    metavar="LO HI|NAME",
    help=f"A band in Hz, or one of {', '.join(NAMED_BANDS)}; repeat for several. "
    "Default: all of these for power, 8 30 for analytic, 8 13 for phase.",
)
@click.option(
    "--channels",
    multiple=True,
    callback=channel_list,
    metavar="CH,CH",
    help="Give features of these channels only. Default: every EEG channel.",
)
@exclude_option
@click.option(
    "--reference",
    default="average",
    show_default=True,
    metavar="average|none|CH,CH",
    help="Subtract the mean of all EEG channels, nothing, or the mean of those named.",
)
@spatial_option(
    help=f"{SPATIAL_HELP} It replaces the channels. Default for phase: {DEFAULT_PHASE_SPATIAL}."
)
@click.option(
    "--resample",
    type=Number(min=1),
    metavar="HZ",
    help="Downsample each window to this rate. Default: enough for the highest band.",
)
@click.option(
    "--mains",
    type=float,
    callback=check_mains,
    metavar="HZ",
    help="Power: the mains frequency, kept out of every band; 0 for none. "
    "Default: what the recording states, or else both 50 and 60.",
)
@click.option(
    "--psd",
    type=click.Choice(["multitaper", "welch"]),
    default="multitaper",
    show_default=True,
    help="Power: two tapers over the whole window, or MATLAB's eight short Welch segments.",
)
@click.option(
    "--lead-in",
    type=SECONDS,
    default=0.0,
    help="Analytic: filter this much EEG before the window as well. Default: none.",
)
@click.option(
    "--filter",
    type=click.Choice(["zero-phase", "forward"]),
    default="zero-phase",
    show_default=True,
    help="Analytic: run the band-pass both ways within the window, or once, with its delay.",
)
@click.option(
    "--model",
    type=INPUT_FILE,
    metavar="FILE",
    help="Phase: the signal, band and estimator saved by phase-sim. Default: the AR forecast.",
)
@pulse_options
@output_options
def command(
    sources: tuple[Path, ...],
    eeg: tuple[Path, ...],
    reading: ReadOptions,
    output: Output,
    **options: Any,
) -> None:
    """Add features of the EEG before each pulse.

    Each window is cut before anything is done to it, so no later sample can reach a feature.
    Trials whose window is flat, incomplete or broken by a gap are rejected. What clean found is
    applied. Earlier features, and anything decoded from them, are replaced.

    \b
    Examples:
      tmscli mep sub-01.vhdr --emg FDI | tmscli label | tmscli features -o power.parquet
      tmscli features sub-01.vhdr --channels C3,C4 --band alpha --band 18 25 -o mu.csv
      tmscli features trials.parquet --preset ermolova -o analytic.parquet
    """
    from tmscli.eeg.extractors import make_extractor
    from tmscli.workflows.feature_specs import build_spec
    from tmscli.workflows.features import add_features

    _check_options(options)
    settings = _settings(options)
    table, pulses = trials_and_pulses(sources, eeg, reading)
    with pulses, progress("reading windows", len(table)) as advance:
        extractor = make_extractor(build_spec(table, pulses, settings))
        result = add_features(table, pulses, extractor, advance)
        pulses.remember(table, "eeg")
    output.write(table, result)


def _check_options(options: dict[str, Any]) -> None:
    kind = options["kind"]
    flags = {param.name: param.opts[0] for param in command.params}
    for name, kinds in KINDS_OF_OPTION.items():
        if was_given(name) and kind not in kinds:
            raise click.UsageError(f"{flags[name]} is for --kind {' or '.join(kinds)}, not {kind}")
    for name, replaced in REPLACED_BY.items():
        if options[name] and (clashes := [flags[other] for other in replaced if was_given(other)]):
            raise click.UsageError(f"{flags[name]} takes the place of {clashes[0]}; drop one")
    if kind == "phase" and len(options["bands"]) > 1:
        raise click.UsageError("a phase is of one rhythm; give --band once")
    if options["lead_in"] < 0:
        raise click.UsageError(f"--lead-in {options['lead_in']:g} is a length; make it positive")


def _settings(options: dict[str, Any]) -> Settings:
    from tmscli.eeg.spatial import respell
    from tmscli.workflows.feature_specs import Settings

    model = None
    if options["model"]:
        from tmscli.phase.model import PhaseModel
        from tmscli.tables.models import read_model

        stored = read_model(options["model"], "phase")
        model = PhaseModel.from_stored(stored.meta, stored.arrays)
        if model.doubt:
            warn(model.doubt)

    def weights(usable: Sequence[str]) -> dict[str, float]:
        if model:
            return respell(model.sensors.weights, usable, "the usable EEG")
        default = DEFAULT_PHASE_SPATIAL if len(usable) > 1 else usable[0]
        return weights_for(options["spatial"] or default, usable, usable, "the usable EEG")

    return Settings(
        kind=options["kind"],
        window_s=options["window"],
        bands=options["bands"],
        channels=options["channels"],
        channels_optional=not was_given("channels"),
        exclude=options["exclude"],
        reference=options["reference"],
        output_sfreq=options["resample"],
        mains_hz=options["mains"],
        psd=options["psd"],
        lead_in_s=options["lead_in"],
        filter=options["filter"],
        spatial=weights if options["spatial"] or options["kind"] == "phase" else None,
        phase_model=model,
    )


def summarize(result: dict[str, Any]) -> Lines:
    spec = result["spec"]
    bands = [f"{name} ({low:g}-{high:g} Hz)" for name, (low, high) in spec["bands"].items()]
    return [
        ("kind", f"{spec['kind']}, in {listing(result['columns'], 2)}"),
        ("window", "{:g} to {:g} s".format(*spec["window_s"])),
        ("channels", listing(spec["output_channels"], 8)),
        ("bands", listing(bands)),
        ("trials", f"{result['n_kept']} kept, {result['n_rejected']} rejected here"),
    ]
