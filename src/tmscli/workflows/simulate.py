"""Writing a simulated person's recording, and the table of what really happened."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from tmscli.arrays import Json
from tmscli.errors import TmscliError, listing
from tmscli.phase.firing import TARGETS_DEG
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.recordings.writers.edf import write_edf
from tmscli.simulation.caps import MUSCLES
from tmscli.simulation.experiment import Trial
from tmscli.simulation.person import Block, Person, Pulse
from tmscli.tables.table import Table

MARKER = "TMS"
EEG_STEP_UV, EMG_STEP_UV = 0.1, 0.5


def make_trial(intensity_pct: float, target: str) -> Trial:
    """A trial from a target as it is typed: a phase's name, ``random``, or degrees."""
    if not 0 <= intensity_pct <= 100:
        raise TmscliError(f"intensity {intensity_pct:g} is not 0 to 100 % of maximum output")
    if target == "random":
        return Trial(intensity_pct)
    try:
        degrees = TARGETS_DEG[target] if target in TARGETS_DEG else float(target)
    except ValueError:
        degrees = math.nan
    if not math.isfinite(degrees):
        raise TmscliError(f"target {target!r} is not {listing(TARGETS_DEG)}, random or degrees")
    return Trial(intensity_pct, target, degrees)


def scheduled_trials(schedule: Table) -> list[Trial]:
    """One trial for each row, from ``intensity_pct`` and, if it is there, ``target``."""
    schedule.require("intensity_pct", "a schedule gives each pulse's intensity there")
    if not len(schedule):
        raise TmscliError("the schedule has no rows; give it one for each pulse")
    targets = schedule["target"].tolist() if "target" in schedule else ["random"] * len(schedule)
    return [
        make_trial(intensity, str(target))
        for intensity, target in zip(schedule.numbers("intensity_pct"), targets, strict=True)
    ]


def record(
    path: Path, person: Person, stream: Iterable[Block | Pulse], advance: Callable[[float], None]
) -> list[Pulse]:
    """Write the stream, reporting the seconds done, and return its pulses."""
    signals = [
        Signal(name, EMG_STEP_UV if name in MUSCLES else EEG_STEP_UV) for name in person.channels
    ]
    write = write_brainvision if path.suffix.lower() == ".vhdr" else write_edf
    pulses = []
    with write(path, signals, person.sfreq) as writer:
        for item in stream:
            if isinstance(item, Pulse):
                writer.mark(item.sample, MARKER)
                pulses.append(item)
            else:
                writer.write(item.data_uv)
                advance(item.data_uv.shape[1] / person.sfreq)
    return pulses


def truth_table(pulses: Sequence[Pulse], trials: Sequence[Trial], sfreq: float) -> Table:
    """One row for each pulse."""
    columns = {
        "trial": np.arange(1, len(pulses) + 1),
        "run": np.ones(len(pulses), dtype=int),
        "onset_s": np.array([pulse.sample / sfreq for pulse in pulses]),
        "intensity_pct": np.array([pulse.intensity_pct for pulse in pulses], dtype=float),
        "target": np.array([trial.target for trial in trials], dtype=str),
        "true_state": np.array([pulse.state for pulse in pulses]),
        "true_mu_phase_deg": np.array([pulse.mu_phase_deg for pulse in pulses]),
        "true_theta_phase_deg": np.array([pulse.theta_phase_deg for pulse in pulses]),
        "true_tense": np.array([pulse.is_tense for pulse in pulses], dtype=bool),
    }
    meps = {f"true_{name}_uv": [pulse.mep_uv[name] for pulse in pulses] for name in MUSCLES}
    return Table({**columns, **meps})


def describe(person: Person, n_pulses: int) -> Json:
    """Who the person is, and what was recorded."""
    return {
        "n_pulses": n_pulses,
        "duration_s": person.sample / person.sfreq,
        "sfreq": person.sfreq,
        "n_channels": len(person.channels),
        "traits": person.traits,
        "rhythms": person.anatomy.rhythms,
        "latency_ms": {name: muscle.latency_ms for name, muscle in person.muscles.items()},
    }
