"""The options of ``predict``."""

import os
from pathlib import Path

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Parsed, option
from tmscli.commands.shared.reading_options import EegOptions
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import INPUT_FILE


class PredictOptions(EegOptions, common.TableOutput):
    """Score trials with a saved decoder.

    Adds score and predicted, and reports the AUC where the table has labels. Given a recording,
    --eeg, or a table without the model's features, it first computes them as the model says.

    \b
    Examples:
      tmscli predict trials.parquet --model state.npz -o predicted.csv
      tmscli predict sub-01.vhdr --model state.npz | tmscli show
    """

    model: Parsed[str | os.PathLike[str], Path] = option(
        INPUT_FILE, required=True, metavar="FILE", stored_as="model_path"
    )
    """A state model, from decode --save-model."""


predict = Function(PredictOptions)
