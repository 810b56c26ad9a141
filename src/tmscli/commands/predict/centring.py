"""The running centre of a drift-free model's score, from a recording as ``trigger`` finds it."""

from dataclasses import replace

import numpy as np

from tmscli.arrays import Floats
from tmscli.commands.shared.running import progress
from tmscli.decoding.centring import ReferenceWindows, running_centres
from tmscli.decoding.state import StateModel
from tmscli.recordings.pulses import Pulses


def recorded_centres(pulses: Pulses, model: StateModel) -> Floats:
    """The centre at the end of each pulse's window, shape (n_pulses,). Each run starts afresh."""
    extractor, centres = model.extractor, np.zeros(len(pulses))
    sfreq, n_samples = extractor.sfreq, extractor.n_samples
    references = ReferenceWindows(sfreq, n_samples)
    for run in np.unique(pulses.run).tolist():
        rows = np.flatnonzero(pulses.run == run)
        onsets = np.round(pulses.onset_s[rows] * sfreq).astype(int)
        trial_stops = onsets + extractor.first_sample + n_samples
        fired = np.append(-np.inf, np.union1d(onsets, np.round(pulses.all_onsets_s(run) * sfreq)))
        stops = np.array(references.stops(0, int(trial_stops.max())), dtype=int)
        stops = stops[references.is_settled(stops, fired[fired.searchsorted(stops) - 1])]
        windows = replace(pulses, run=np.full(len(stops), run), onset_s=stops / sfreq, columns={})
        scores = np.full(len(stops), np.nan)
        with progress("centring the score", len(stops)) as advance:
            for row in range(len(stops)):
                window, _ = windows.window(row, extractor.channels, -n_samples, n_samples)
                scores[row] = np.nan if window is None else model.score(window)
                advance(1)
        centres[rows] = running_centres(scores)[stops.searchsorted(trial_stops, "right")]
    return centres
