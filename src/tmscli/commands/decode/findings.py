"""What ``decode --method bayes`` says beyond its score: drivers, gain and learning curve."""

import numpy as np

from tmscli.arrays import add_to
from tmscli.commands.decode.result import DecodeResult, Particulars
from tmscli.commands.shared.decoder_inputs import Trials, feature_names
from tmscli.decoding import drivers, prospects
from tmscli.decoding.bayes import BayesProcedure
from tmscli.decoding.procedure import Procedure
from tmscli.tables.table import Table


def describe_findings(
    table: Table, result: DecodeResult, procedure: Procedure, trials: Trials
) -> Particulars:
    """The further keys of the result, once the table has its held-out scores."""
    assert isinstance(procedure, BayesProcedure)
    settings, outcomes, found = procedure.settings, trials.outcomes, Particulars()
    by_size = settings.train_on == "mep" or not table.results.get("label", {}).get("by")
    outcome = "larger MEPs" if by_size and outcomes.mep_uv is not None else "more often high"
    posterior = procedure.whole.fit(procedure.levels(outcomes))
    if sensors := procedure.whole.sensors:
        where = sensors, settings.bands, settings.channels
        add_to(found, drivers.sensor_findings(posterior, *where, outcome))
    else:
        names = feature_names(table, result["procedure"]["columns"])
        add_to(found, drivers.column_findings(posterior, names, outcome))
    found["learning_curve"] = prospects.learning_curve(procedure, outcomes, result["auc"] or 0.5)
    if outcomes.mep_uv is not None and np.isfinite(outcomes.mep_uv).all():
        held_out = table.numbers("score")[trials.rows], procedure.folds
        found["gain"] = prospects.triggering_gain(*held_out, outcomes.log_sizes(), procedure.blocks)
        found["gain"]["confidence"] = prospects.gate_confidences(held_out[0], outcomes.labels)
    return found
