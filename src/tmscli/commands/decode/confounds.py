"""Checking a decoder's held-out scores against the usual confounds, and warning of them."""

import numpy as np

from tmscli.arrays import Json
from tmscli.commands.decode.result import what_is_left
from tmscli.commands.shared.circumstances import INTERVAL, PREVIOUS_MEP, read_confounds
from tmscli.commands.shared.decoder_inputs import Trials, read_meps
from tmscli.commands.shared.wording import in_words
from tmscli.decoding.blocks import Timeline
from tmscli.decoding.confounds import Confound, check_confound
from tmscli.errors import warn
from tmscli.tables.table import Table

TIME = "time"
USUAL = ("pre_rms_uv", INTERVAL, PREVIOUS_MEP)


def check_confounds(table: Table, trials: Trials, description: Json) -> dict[str, Confound]:
    """How the table's ``score`` goes with each confound that is known and varies."""
    rows, adjusted = trials.rows, description["adjust"]
    scores, folds = table.numbers("score")[rows], np.asarray(table["fold"])[rows]
    blocks = Timeline(trials.stretches, description["block_trials"]).blocks
    held_out = scores, trials.outcomes.labels, folds, blocks
    found = {
        name: check_confound(values[rows], *held_out)
        for name, values in read_confounds(table, [*USUAL, *adjusted], read_meps(table)).items()
        if len(np.unique(values[rows][~np.isnan(values[rows])])) > 1
    }
    found[TIME] = check_confound(None, *held_out)
    for name in (name for name in found if found[name]["explains"]):
        warn(
            f"{in_words(name)} explains this result: {what_is_left(found[name])}; "
            f"{_remedy(name, description)}"
        )
    return found


def _remedy(name: str, description: Json) -> str:
    if name == TIME:
        return "judge the decoder by permtest with --null blocks, which allows for drift"
    if name in description["adjust"]:
        return "--adjust did not remove it, so leave out the features that carry it"
    if description["method"] in ("acsp", "csp", "riemann"):
        return f"decode band power with --adjust {name} to see what is left"
    return f"decode again with --adjust {name}"
