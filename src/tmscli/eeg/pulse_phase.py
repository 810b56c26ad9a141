"""The phase of a rhythm at the pulse, estimated from the EEG before it."""

from dataclasses import replace

import numpy as np

from tmscli.arrays import Array, Floats, Json
from tmscli.eeg.extractors import Extractor
from tmscli.phase.confidence import Confidence
from tmscli.phase.frontend import Sensors
from tmscli.phase.model import PhaseModel
from tmscli.phase.tracker import estimate_at_end
from tmscli.stats.circular import angle_deg


class PhaseExtractor(Extractor):
    """The estimate that ``trigger`` would make at the window's end, carried on to the pulse."""

    def __init__(self, spec: Json) -> None:
        super().__init__(spec)
        stored = spec["phase_model"]
        arrays = {name: _unpack(parts) for name, parts in stored["arrays"].items()}
        self._model = PhaseModel.from_stored(stored["meta"], arrays)
        self._ahead_s = -(self.first_sample + self.n_samples - 1) / self.sfreq
        self.columns = ["phase_deg", "amplitude_uv"]
        self.shape = (2,)

    def _extract(self, window: Floats) -> Array:
        value = estimate_at_end(self._model, self._spatial @ window, self._ahead_s)
        return np.array([angle_deg(np.array(value)), abs(value)])


def describe_model(model: PhaseModel) -> Json:
    """A model's estimator as JSON, for a spec. The spec has the spatial filter, and no gates."""
    sensors = model.sensors
    one_signal = Sensors({"signal": 1.0}, sensors.sfreq, sensors.factor, sensors.decimation)
    ungated = replace(model, sensors=one_signal, confidence=Confidence(), gates={}, validation={})
    meta, arrays = ungated.to_stored()
    return {"meta": meta, "arrays": {name: _pack(array) for name, array in arrays.items()}}


def _pack(array: Array) -> Json:
    imaginary = {"imag": array.imag.tolist()} if np.iscomplexobj(array) else {}
    return {"real": array.real.tolist()} | imaginary


def _unpack(parts: Json) -> Array:
    real = np.array(parts["real"])
    return np.asarray(real + 1j * np.array(parts["imag"])) if "imag" in parts else real
