"""Finding samples that no pulse may rest on: missing, clipped, flat, or part of an artefact."""

from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Floats
from tmscli.compiled import compiled

FLAT_S, FEWEST_FLAT_SAMPLES = 0.03, 12  # which also finds clipping at a level that is not known
FAULTS = ("missing", "clipped", "artefact", "flat")


@compiled
def _last_fault(data: Floats, state: Floats, max_step: float, n_flat: int) -> tuple[int, int, int]:
    """The last faulty sample or -1, its fault and its channel. Compiled: it precedes each pulse.

    ``state`` (n_channels, 4) holds the two rails, the last value and how often it has repeated.
    """
    found = (-1, 0, 0)
    for channel in range(len(state)):
        low, high, previous, run = state[channel]
        for sample in range(data.shape[1]):
            value, fault = data[channel, sample], -1
            run = run + 1 if value == previous else 1
            if not np.isfinite(value):
                fault = 0
            elif value <= low or value >= high:
                fault = 1
            elif abs(value - previous) > max_step:
                fault = 2
            elif run >= n_flat:
                fault = 3
            if fault >= 0 and sample > found[0]:
                found = (sample, fault, channel)
            previous = value
        state[channel, 2], state[channel, 3] = previous, run
    return found


class FaultFinder:
    """Watches the first ``len(names)`` rows of a stream, in blocks of any size."""

    def __init__(
        self,
        names: Sequence[str],
        limits_uv: Sequence[tuple[float, float]],
        sfreq: float,
        max_step_uv: float,
    ) -> None:
        self._names, self._max_step_uv = names, float(max_step_uv)
        self._n_flat = max(FEWEST_FLAT_SAMPLES, round(FLAT_S * sfreq))
        # A hair inside the rails, which scaling may have rounded.
        rails = np.array(limits_uv, dtype=float) * (1 - 1e-6)
        self._state = np.column_stack([rails, np.full((len(names), 2), np.nan)])
        self.check(np.empty((len(names), 0)))  # load compiled code now, not in the loop

    def check(self, data_uv: Floats) -> tuple[int, str, str] | None:
        """The column of the last faulty sample, its fault and its channel; None if all is well."""
        data = np.ascontiguousarray(data_uv, dtype=np.float64)
        sample, fault, channel = _last_fault(data, self._state, self._max_step_uv, self._n_flat)
        return None if sample < 0 else (sample, FAULTS[fault], self._names[channel])
