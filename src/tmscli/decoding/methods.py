"""The decoding methods by name. Each is imported only when it is used.

A *description* is the JSON object in ``results.decode["procedure"]``: ``method``, the feature
``columns``, ``seed``, ``first``, and the method's own ``settings``.
"""

from tmscli.arrays import Array, Json
from tmscli.decoding.procedure import Decoder, Procedure
from tmscli.errors import TmscliError


def make_procedure(description: Json, features: Array) -> Procedure:
    """The analysis that a description names, for features whose first axis is the trials."""
    method, settings = description["method"], description["settings"]
    if method == "lda":
        from tmscli.decoding.lda_procedure import LdaProcedure, LdaSettings

        return LdaProcedure(features, LdaSettings(**settings))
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

        return LinearDecoder.from_arrays(arrays)
    if method in ("acsp", "csp"):
        from tmscli.decoding.csp import CspDecoder

        return CspDecoder.from_arrays(arrays)
    if method == "riemann":
        from tmscli.decoding.tangent import TangentDecoder

        return TangentDecoder.from_arrays(arrays)
    raise _unknown(method)


def _unknown(method: str) -> TmscliError:
    return TmscliError(f"the decoding method {method!r} is unknown; upgrade tmscli")
