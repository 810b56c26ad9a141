"""From a stored spec to the extractor that it describes."""

from collections.abc import Mapping

from tmscli.arrays import Array, Json
from tmscli.eeg.extractors import AnalyticExtractor, Extractor, PowerExtractor
from tmscli.eeg.fourier import SpectralExtractor
from tmscli.errors import TmscliError


def make_extractor(spec: Json, arrays: Mapping[str, Array] | None = None) -> Extractor:
    """The extractor that a spec describes. Specs are self-contained: ``arrays`` is not read."""
    match spec["kind"]:
        case "power":
            return PowerExtractor(spec)
        case "analytic":
            return AnalyticExtractor(spec)
        case "spectral":
            return SpectralExtractor(spec)
        case "phase":
            from tmscli.eeg.pulse_phase import PhaseExtractor

            return PhaseExtractor(spec)
    raise TmscliError(f"features of kind {spec['kind']!r} are unknown; upgrade tmscli")
