"""One muscle of a recording: read, checked and measured."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Array
from tmscli.commands.mep.result import stored
from tmscli.commands.mep.sweeps import read_sweeps, typical_reach_s
from tmscli.emg.clipping import is_rectified
from tmscli.emg.measuring import Background, Measuring, Meps, learn_background, measure_sweeps
from tmscli.emg.response_window import find_window
from tmscli.emg.sweeps import Span, Sweeps
from tmscli.errors import TmscliError, warn
from tmscli.recordings.identity import can_be_found
from tmscli.recordings.matching import match_pulses
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.pulse_search import PAIR_INTERVAL
from tmscli.recordings.pulses import Pulses
from tmscli.tables.table import Table

SHORTEST_BASELINE_S = 0.002
USUAL_GAP_S, SMALLEST_GAP_S = 0.005, 0.001  # from the baseline's end to the pulse
ROUNDING_S = 0.001  # a sweep that is said to end at 100 ms often lacks that last sample


@dataclass(frozen=True)
class Muscle:
    """A muscle's readable trials, cleaned and measured; ``faults`` has an entry for every pulse."""

    name: str
    faults: Array
    background: Background
    meps: Meps
    rectified: bool

    def column(self, values: Array) -> Array:
        """Values of the readable trials as a column that is null in the others."""
        column = np.ma.masked_array(np.zeros(len(self.faults), values.dtype), mask=True)
        column[self.faults == ""] = values
        return column

    def response_window(self, baseline_s: Span) -> Span | None:
        """Where its responses lie, if it has any."""
        return find_window(self.meps.sweeps, baseline_s, self.background.interference.delay_s)


def measure_muscle(pulses: Pulses, name: str, settings: Measuring, until_s: float = 0) -> Muscle:
    """Read, clean and measure one channel. The sweeps last ``until_s`` at least, if they can."""
    raw, faults = read_sweeps(pulses, name, settings, until_s)
    _check_reach(raw, settings)
    readable = faults == ""
    if not readable.any():
        raise TmscliError(
            f"none of the {len(faults)} pulses can be measured in {name} "
            f"({Counter(faults.tolist()).most_common(1)[0][0]}); check --emg and --event"
        )
    raw = raw if readable.all() else raw.take(readable)
    rails = [pulses.limits_uv(row, name) or (np.nan, np.nan) for row in range(len(pulses))]
    background = learn_background(raw, settings)
    meps = measure_sweeps(raw, settings, background, np.array(rails)[readable])
    rectified = is_rectified(raw, settings.baseline_s, settings.window_s)
    return Muscle(name, faults, background, meps, rectified)


def with_baseline_in_reach(pulses: Pulses, name: str, settings: Measuring) -> Measuring:
    """Let the baseline run almost to the pulse, in sweeps that start too late for the usual gap."""
    start_s, end_s = settings.baseline_s
    some = pulses.take(np.arange(0, len(pulses), len(pulses) // 20 + 1))
    if end_s - typical_reach_s(some, name)[0] < USUAL_GAP_S - 1e-9:
        return replace(settings, baseline_s=(start_s, -SMALLEST_GAP_S))
    return settings


def recording_is_there(table: Table) -> bool:
    """Whether the files that a table's MEPs came from can still be found."""
    entry = table.meta["recordings"].get("emg")
    return bool(entry) and can_be_found(entry)


def reread_muscle(table: Table, until_s: float) -> Muscle:
    """The sweeps of a table's rows, cleaned as they were for its MEPs."""
    result = stored(table)
    origin = Table(
        {name: table[name] for name in ("run", "onset_s", PAIR_INTERVAL) if name in table},
        {"recordings": {"emg": table.meta["recordings"]["emg"]}},
    )
    with match_pulses(origin, [], ReadOptions()) as pulses:
        settings = Measuring.from_json(result["settings"])
        return measure_muscle(pulses, result["muscle"], settings, until_s)


def _check_reach(raw: Sweeps, settings: Measuring) -> None:
    start, end = raw.times_s[[0, -1]]
    if end < settings.window_s[1] - ROUNDING_S - 1 / raw.sfreq:
        raise TmscliError(
            f"the sweeps end {1000 * end:g} ms after the pulse, before --window does "
            f"({1000 * settings.window_s[1]:g} ms); shorten it, or check --tmin and --sfreq"
        )
    if raw.within(settings.baseline_s).shape[1] < max(SHORTEST_BASELINE_S * raw.sfreq, 2):
        raise TmscliError(
            f"the sweeps start at {1000 * start:g} ms, which leaves under 2 ms of --baseline "
            f"(to {1000 * settings.baseline_s[1]:g} ms); move it, check --tmin, or use "
            "--find-artefacts if the pulse comes later in each sweep"
        )
    if raw.within(settings.window_s).shape[1] < 4:
        raise TmscliError(f"--window holds under 4 samples at {raw.sfreq:g} Hz; widen it")
    if raw.sfreq < 1000:
        warn(f"the EMG is sampled at {raw.sfreq:g} Hz; below 1000 Hz, MEPs come out too small")
