"""The decoding methods by name. Each is imported only when it is used.

A *description* is the JSON object in ``results.decode["procedure"]``: ``method``, the feature
``columns``, the confounds to ``adjust`` for, ``block_trials``, ``seed``, ``first``, and the
method's own ``settings``. Those of the first release lack ``adjust`` and ``block_trials``.
"""

from tmscli.arrays import Array, Ints, Json
from tmscli.decoding.adjusting import with_stored_adjustment
from tmscli.decoding.blocks import BLOCK_TRIALS, Timeline
from tmscli.decoding.procedure import Decoder, Procedure
from tmscli.errors import TmscliError


def make_procedure(description: Json, features: Array, stretches: Ints | None = None) -> Procedure:
    """The analysis that a description names, for features whose first axis is the trials.

    The confounds that it adjusts for are the last columns of ``features``. ``stretches`` numbers
    each trial's stretch (see ``blocks``); without it, the trials had no break.
    """
    method, settings = description["method"], description["settings"]
    n_confounds = len(description.get("adjust", ()))
    if stretches is None:
        stretches = Timeline.unbroken(len(features)).stretches
    timeline = Timeline(stretches, description.get("block_trials", BLOCK_TRIALS))
    if method == "lda":
        from tmscli.decoding.lda_procedure import LdaProcedure, LdaSettings

        # The first release ranked across breaks, and a test must repeat what gave its score.
        ranked_within = timeline if "block_trials" in description else None
        return LdaProcedure(features, LdaSettings(**settings), ranked_within, n_confounds)
    if method == "bayes":
        from tmscli.decoding.bayes import BayesProcedure, BayesSettings

        seed = description.get("seed", 0)
        return BayesProcedure(features, BayesSettings(**settings), timeline, n_confounds, seed)
    if method in ("acsp", "csp"):
        from tmscli.decoding.csp_procedure import CspProcedure, CspSettings

        return CspProcedure(features, CspSettings(**settings), analytic=method == "acsp")
    if method == "riemann":
        from tmscli.decoding.nesting import SignalSettings
        from tmscli.decoding.tangent import TangentProcedure

        return TangentProcedure(features, SignalSettings(**settings))
    raise _unknown(method)


def load_decoder(method: str, arrays: dict[str, Array]) -> Decoder:
    """Rebuild a decoder from its ``to_arrays``."""
    if method == "lda":
        from tmscli.decoding.lda import LinearDecoder

        return with_stored_adjustment(LinearDecoder.from_arrays(arrays), arrays)
    if method == "bayes":
        from tmscli.decoding.bayes import load

        return load(arrays)
    if method in ("acsp", "csp"):
        from tmscli.decoding.csp import CspDecoder

        return CspDecoder.from_arrays(arrays)
    if method == "riemann":
        from tmscli.decoding.tangent import TangentDecoder

        return TangentDecoder.from_arrays(arrays)
    raise _unknown(method)


def _unknown(method: str) -> TmscliError:
    return TmscliError(f"the decoding method {method!r} is unknown; upgrade tmscli")
