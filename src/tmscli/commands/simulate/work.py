"""Writing a simulated person's recording, and the table of what really happened."""

import math
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from tmscli.commands.shared.running import Advance, progress, say
from tmscli.commands.shared.tables import read_input, record
from tmscli.commands.simulate.options import SimulateOptions
from tmscli.commands.simulate.result import SimulateResult, recorded
from tmscli.errors import TmscliError, warn
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.recordings.writers.edf import write_edf
from tmscli.simulation import experiment
from tmscli.simulation.caps import MUSCLES, cap_channels
from tmscli.simulation.experiment import Trial
from tmscli.simulation.person import Block, Person, Pulse
from tmscli.tables.formats import write_table
from tmscli.tables.table import Table
from tmscli.targets import target_phase_deg

MARKER = "TMS"
FINE_STEP_UV, WIDE_STEP_UV = 0.1, 0.5  # MEPs and DC offsets need the wider range


def run(options: SimulateOptions) -> Table:
    sfreq, seed, session = options.sfreq, options.seed, options.session
    if options.pulses and sfreq < 1000:
        warn(f"{sfreq} Hz is too slow to catch an MEP's peaks; use --sfreq 1000 or more")
    # Rest must not repeat the EEG of the run with pulses, on which its models may be tested.
    stretch = 2 * session - (options.pulses > 0)
    person = Person(seed, sfreq, cap_channels(options.channels), options.traits, stretch)
    rng = np.random.default_rng([seed, 2, session])
    if options.schedule:
        trials = scheduled_trials(read_input(options.schedule))
    else:
        levels = options.intensity or (min(100, 1.2 * options.rmt),)
        conditions = [
            make_trial(pct, target) for pct in levels for target in options.target or ["random"]
        ]
        trials = experiment.balanced(conditions, options.pulses, rng)
    if trials:
        seconds = len(trials) * options.interval
        stream = experiment.stimulate(person, trials, options.interval, rng)
    else:
        seconds = math.ceil(options.duration or 300)
        stream = experiment.rest(person, seconds * sfreq)
    check_room(options.output, seconds, person)
    with progress("simulating", seconds) as advance:
        given, duration_s = write_recording(options.output, person, stream, advance)
    result = describe(person, len(given), duration_s)
    table = record(truth_table(given, trials, person), result)
    if options.truth:
        write_table(table, options.truth)
    say(f"wrote {options.output}: {recorded(result)}")
    return table


def check_room(path: Path, seconds: float, person: Person) -> None:
    """Refuse a recording that cannot fit on its disk, at two bytes a sample."""
    needed = 2.0 * seconds * person.sfreq * len(person.channels)
    if needed > (free := shutil.disk_usage(path.resolve().parent).free):
        raise TmscliError(
            f"cannot write {path}: {seconds:g} s take {needed / 1e9:.3g} GB, and its disk has "
            f"{free / 1e9:.3g} GB free; lower --pulses, --duration or --sfreq"
        )


def make_trial(intensity_pct: float, target: str) -> Trial:
    """A trial from a target as it is typed: a phase's name, ``random``, or degrees."""
    if not 0 <= intensity_pct <= 100:
        raise TmscliError(f"intensity {intensity_pct:g} is not 0 to 100 % of maximum output")
    degrees = target_phase_deg(target)
    return Trial(intensity_pct) if degrees is None else Trial(intensity_pct, target, degrees)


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


def write_recording(
    path: Path, person: Person, stream: Iterable[Block | Pulse], advance: Advance
) -> tuple[list[Pulse], float]:
    """Write the stream, reporting the seconds done.

    Return its pulses, with their samples counted as the file has them, and the file's duration.
    """
    signals = [
        Signal(name, WIDE_STEP_UV if name in MUSCLES or person.mess else FINE_STEP_UV)
        for name in person.channels
    ]
    write = write_brainvision if path.suffix.lower() == ".vhdr" else write_edf
    pulses = []
    with write(path, signals, person.sfreq) as writer:
        for item in stream:
            if isinstance(item, Pulse):
                writer.mark(writer.n_samples, MARKER)
                pulses.append(replace(item, sample=writer.n_samples))
            else:
                writer.write(item.data_uv, item.is_lost)
                advance(item.data_uv.shape[1] / person.sfreq)
        while n_short := -writer.n_samples % round(person.sfreq):  # EDF holds whole seconds
            block = person.read(n_short)
            writer.write(block.data_uv, block.is_lost)
    return pulses, writer.n_samples / person.sfreq


def truth_table(pulses: Sequence[Pulse], trials: Sequence[Trial], person: Person) -> Table:
    """One row for each pulse."""
    columns = {
        "trial": np.arange(1, len(pulses) + 1),
        "run": np.ones(len(pulses), dtype=int),
        "onset_s": np.array([pulse.sample / person.sfreq for pulse in pulses]),
        "intensity_pct": np.array([pulse.intensity_pct for pulse in pulses], dtype=float),
        "target": np.array([trial.target for trial in trials], dtype=str),
        "true_state": np.array([pulse.state for pulse in pulses]),
        "true_mu_phase_deg": np.array([pulse.mu_phase_deg for pulse in pulses]),
        "true_theta_phase_deg": np.array([pulse.theta_phase_deg for pulse in pulses]),
        "true_tense": np.array([pulse.is_tense for pulse in pulses], dtype=bool),
    }
    if person.mess:
        columns["true_tone"] = np.array([pulse.tone for pulse in pulses])
        columns["true_run"] = np.array([pulse.run for pulse in pulses], dtype=int)
    meps = {f"true_{name}_uv": [pulse.mep_uv[name] for pulse in pulses] for name in MUSCLES}
    return Table({**columns, **meps})


def describe(person: Person, n_pulses: int, duration_s: float) -> SimulateResult:
    """Who the person is, and what was recorded."""
    result: SimulateResult = {
        "n_pulses": n_pulses,
        "duration_s": duration_s,
        "sfreq": person.sfreq,
        "n_channels": len(person.channels),
        "traits": asdict(person.traits),
        "rhythms": [asdict(rhythm) for rhythm in person.anatomy.rhythms],
        "latency_ms": {name: muscle.latency_ms for name, muscle in person.muscles.items()},
    }
    if mess := person.mess:
        result["mess"] = {
            "emg_delay_ms": mess.emg_delay_ms,
            "recharge_ms": mess.recharge_ms,
            "bad_channel": mess.bad_channel,
            "n_runs": mess.run,
        }
    return result
