"""The true phase at trials that had no pulse, from the recording that holds their future."""

from collections.abc import Callable

import numpy as np

from tmscli.arrays import Floats
from tmscli.live.fault_finder import FaultFinder
from tmscli.phase.frontend import SIGNAL, FrontEnd
from tmscli.phase.model import PhaseModel
from tmscli.recordings.base import Recording
from tmscli.stats.circular import angle_deg


def reach_s(model: PhaseModel) -> float:
    """How much signal the reference needs on each side of a trial."""
    return model.reference.length_s + 0.1


def true_phases_deg(
    recording: Recording,
    model: PhaseModel,
    onsets_s: Floats,
    channels: list[str],
    make_fault_finder: Callable[[], FaultFinder],
) -> Floats:
    """``phase-sim``'s reference phase at each onset; NaN near an end, a break or a fault.

    ``channels`` are those that the fault finder watches, led by the model's own.
    """
    picks, phases = recording.pick(channels), np.full(len(onsets_s), np.nan)
    sensors, n_reach = model.sensors, round(reach_s(model) * model.sfreq)
    for row, onset_s in enumerate(onsets_s):
        sample = round(onset_s * model.sfreq)
        start, stop = recording.segment_at(picks, sample)
        if not start + n_reach <= sample <= stop - n_reach:
            continue
        data = recording.read(picks, sample - n_reach, sample + n_reach)
        frames = FrontEnd(sensors).push(data[: len(model.channels)])
        if frames is None or make_fault_finder().check(data):
            continue
        middle = frames.shape[1] // 2 - 1
        middle_s = (sample - n_reach + (middle + 1) * sensors.factor - 1) / model.sfreq
        ahead_s = onset_s - middle_s + sensors.delay_s
        values = model.reference.analytic(frames[SIGNAL], sensors.rate_hz, ahead_s)
        phases[row] = angle_deg(values[middle])
    return phases
