"""Options that ``features`` and ``clean`` share."""

from typing import Any

import click

from tmscli.cli.options import INPUT_FILE, combine


def channel_list(ctx: click.Context, param: click.Parameter, texts: Any) -> tuple[str, ...]:
    """Callback for a repeatable option whose values are names joined by commas."""
    return tuple(name.strip() for text in texts for name in text.split(",") if name.strip())


eeg_sources = combine(
    click.argument("sources", metavar="[TABLE|REC...]", type=INPUT_FILE, nargs=-1),
    click.option(
        "--eeg",
        type=INPUT_FILE,
        multiple=True,
        metavar="REC",
        help="The EEG recording; repeat for several runs. Its pulses match the table's by order. "
        "Default: the recording that the table came from.",
    ),
)
exclude_option = click.option(
    "--exclude",
    multiple=True,
    callback=channel_list,
    metavar="CH,CH",
    help="Channels to leave out altogether, even of the average reference.",
)
