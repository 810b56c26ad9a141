"""Options that mean the same in every command that has them."""

from __future__ import annotations

import os
from typing import Any

from tmscli.commands.shared.declaring import Inputs, Options, needs, option
from tmscli.commands.shared.values import (
    POSITIVE,
    SECONDS,
    TABLE_SUFFIXES,
    Count,
    File,
    OutputFile,
    between,
    comma_list,
    each_once,
    increasing,
)
from tmscli.errors import UsageError
from tmscli.presets import PRESETS
from tmscli.recordings.units import voltage_unit
from tmscli.targets import target_phase_deg

TABLE = Inputs("[TABLE]")
TABLES = Inputs("[TABLE...]", "sources", several=True)
RECORDING = Inputs("REC", required=True)
FEWEST_DRAWS = 100
MOST_COUNT, MOST_JOBS = 1_000_000, 1024  # far above real use, so that a slip is refused at once
TARGET_FORMS = "peak|falling|trough|rising|random|DEGREES"
SPATIAL_HELP = (
    "The signal: C3 (against the average), hjorth:C3, C3:FC1,FC5,CP1,CP5, or a table with the "
    "columns channel and weight."
)
DEFAULT_SPATIAL = "hjorth:C3"
DEFAULT_SPATIAL_HELP = f"Default: {DEFAULT_SPATIAL}, or the only channel."


class TableOutput(Options):
    """Where a command's table goes."""

    output: File = option(OutputFile(*TABLE_SUFFIXES, allow_dash=True), heading="Output")
    """Write the table to a .parquet, .npz, .csv, .tsv or .xlsx file instead of stdout."""
    format: str | None = option(
        [suffix[1:] for suffix in TABLE_SUFFIXES], stored_as="output_format"
    )
    """Format on stdout. Default: Parquet, or a summary on a terminal."""

    def check(self) -> None:
        super().check()
        if self.output and self.format not in (None, self.output.suffix[1:].lower()):
            raise UsageError(f"--format {self.format} contradicts -o {self.output}; drop one")


def preset(command: str) -> Any:
    """``--preset``: a paper's values become the defaults of the command's other options."""
    papers = [paper for paper, commands in PRESETS.items() if command in commands]
    return option(papers, help="Use a paper's parameters, exactly. Other options override them.")


def span(default: tuple[float, float] | None = None, **fields: Any) -> Any:
    """A start and an end, in seconds from the pulse."""
    return option(SECONDS, default, nargs=2, parse=increasing, metavar="A B", **fields)


def band(default: tuple[float, float] | None = (8, 13), **fields: Any) -> Any:
    """The edges of one rhythm's band, in Hz."""
    return option(POSITIVE, default, nargs=2, parse=increasing, metavar="LO HI", **fields)


def time(low_s: float, high_s: float, default: float | None = None, **fields: Any) -> Any:
    """A time that must lie in a range."""
    return option(SECONDS, default, parse=between(low_s, high_s), **fields)


def channels(metavar: str = "CH,CH", **fields: Any) -> Any:
    """Channels' names, joined by commas or repeated."""
    return option(multiple=True, parse=comma_list, metavar=metavar, **fields)


def count(default: int | None = None, least: int = 1, most: int = MOST_COUNT, **fields: Any) -> Any:
    """A whole number."""
    return option(Count(least, most), default, **{"metavar": "N"} | fields)


def targets(default: tuple[str, ...] | None = None, **fields: Any) -> Any:
    """Phases to aim at, kept as they were written."""

    def check(texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            target_phase_deg(text)
        return texts

    return option(default=default, multiple=True, parse=check, metavar=TARGET_FORMS, **fields)


def unit(**fields: Any) -> Any:
    """A unit of voltage, however it is spelled."""

    def check(text: str) -> str:
        if (found := voltage_unit(text)) is None:
            raise UsageError(f"{text!r} is not one of nV, uV, mV and V")
        return found

    return option(parse=check, metavar="nV|uV|mV|V", **fields)


def draws(default: int, most: int, optional: bool = False) -> Any:
    """``-n``: how often to resample. If that is ``optional``, 0 turns it off."""

    def check(n: int) -> int:
        if n < FEWEST_DRAWS and not (optional and n == 0):
            raise UsageError(f"{n} draws give no 95 % interval; use {FEWEST_DRAWS} or more")
        return n

    help = "Bootstrap draws; 0 for no intervals." if optional else "Bootstrap draws."
    return count(default, 0, most, help=help, parse=check, stored_as="n_draws")


def usable_cpus() -> int:
    """The CPUs that this process may use, by its affinity and its Slurm allocation."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allocated = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return max(1, min(count or 1, int(allocated)) if allocated.isdecimal() else count or 1)


SEED = count(default=0, least=0, most=2**32 - 1, help="Seed of every random choice.")
JOBS = option(
    Count(1, MOST_JOBS),
    default=usable_cpus,
    envvar="TMSCLI_JOBS",
    metavar="N",
    help="CPUs to use; results do not depend on it. Default: all that this process may use.",
)
SAVE_MODEL = option(OutputFile(".npz"), help="Write a self-contained model to this .npz file.")
AMPLITUDE = option(default="mep_uv", metavar="COLUMN", help="The column of MEP sizes.")
AMPLITUDE_UNIT = unit(
    help="The unit of the MEP sizes. Default: the one that ends the column's name, as in mep_mv, "
    "or else µV. Results are in µV."
)
INTENSITY = option(
    default="intensity_pct",
    metavar="COLUMN",
    help="The column of intensities. Results are in its unit.",
)
BY = option(
    multiple=True,
    parse=each_once,
    metavar="COLUMN",
    help="Analyse each value of this column apart. Repeat it for several.",
)
NAMES = option(
    metavar="TEMPLATE",
    help="How paths end, such as '{person}_{condition}' or '{condition}/{person}'. Default: the "
    "person is sub-… or the file's name, and what else differs is the condition.",
)
NULL = option(
    ["blocks", "shuffle"],
    default="blocks",
    help="Shuffle labels within blocks of consecutive trials, or freely, which drift fools.",
)
BLOCK_TRIALS = count(
    default=20,
    least=2,
    when=needs("null", "blocks"),
    stored_as="block",
    help="Trials in each block of shuffles. A length given to decode replaces the default.",
)
