"""One run from start to end: opening the devices in a safe order, and leaving them disarmed."""

import gc
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.errors import TmscliError, warn
from tmscli.live import log as logs
from tmscli.live.design import MARKER_ONLY, Design
from tmscli.live.disk_thread import DiskThread
from tmscli.live.interlock import Interlock, Limits
from tmscli.live.loop import Loop
from tmscli.live.muscle import Muscle
from tmscli.live.rules import Rules
from tmscli.live.scoring import reach_s, true_phases_deg
from tmscli.live.signal_path import Screening, SignalPath
from tmscli.live.signals import handling_signals
from tmscli.live.sources.base import Source
from tmscli.live.sources.replay import Replay
from tmscli.live.stimulators.base import Stimulator
from tmscli.recordings.base import Recording
from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import watching_files
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.stats.circular import circular_mean_deg, circular_sd_deg, wrap_deg
from tmscli.tables.table import Table
from tmscli.targets import Target

FEWEST_TO_JUDGE, POOR_AIM_PCT = 10, 50  # pulses at random land within ±45° a quarter of the time


@dataclass(frozen=True)
class Experiment:
    """Everything about a run but its devices."""

    rules: Rules
    design: Design
    limits: Limits = field(default_factory=Limits)
    screening: Screening = field(default_factory=Screening)
    event: str | None = None
    log: Path | None = None
    record: Path | None = None
    timeout_s: float = 5.0
    seed: int = 0
    muscle: Muscle | None = None

    def __post_init__(self) -> None:
        for target in self.design.targets:
            self.rules.check(target)
        for condition in self.design.conditions:
            intensity, relative = condition.intensity_pct, condition.intensity_rmt_pct
            if intensity != MARKER_ONLY and not self.limits.allows(intensity):
                asked = f" of output ({relative} % of threshold)" if relative else ""
                raise TmscliError(
                    f"an intensity of {intensity} %{asked} is over the cap of "
                    f"{self.limits.max_intensity_pct} %; raise --max-intensity if that is meant"
                )


class TriggerResult(TypedDict):
    """What a run did. Each of its times is a median, a 99th percentile and a maximum."""

    source: str
    stimulator: str
    armed: bool
    ended: str
    sfreq: float
    duration_s: float
    n_pulses: int
    n_confirmed: int
    n_markers: int
    n_lost_samples: int
    targets: dict[str, int]
    dropped: dict[str, int]
    faults: dict[str, int]
    uv_per_count: Any
    log: Path | None
    interval_s: Json | None
    age_ms: Json | None
    late_ms: Json | None
    delay_ms: NotRequired[Json | None]
    accuracy: NotRequired[Json | None]
    muscle: NotRequired[str]
    spoiled: NotRequired[dict[str, int]]  # trials, by reason
    median_mep_uv: NotRequired[float | None]
    rmt_pct: NotRequired[float]
    setup: NotRequired[Json]  # the models, and whether the stimulator was emulated


def run_experiment(
    experiment: Experiment,
    source: Source,
    stimulator: Stimulator,
    attend: Callable[[Loop], None] = lambda loop: None,
) -> tuple[Table, TriggerResult]:
    """The trials and the result. However this ends, the stimulator is disarmed first."""
    order, delays = np.random.default_rng(experiment.seed).spawn(2)
    rules, event, record = experiment.rules, experiment.event, experiment.record
    muscle = experiment.muscle
    path = SignalPath(source, rules, experiment.screening, delays, event, bool(record), muscle)
    log = logs.Log(
        logs.PHASE_COLUMNS * bool(rules.phase)
        + logs.STATE_COLUMNS * bool(rules.state)
        + logs.TIMING_COLUMNS
        + ("delay_ms",) * bool(event)
        + logs.EMG_COLUMNS * bool(muscle)
        + experiment.design.columns
    )
    interlock = Interlock(stimulator, experiment.limits, source.clock)
    # The handlers outlast the files, so that a second Ctrl-C cannot lose the recording.
    with ExitStack() as handlers, ExitStack() as files:
        writer = None
        if record:
            signals = [Signal(name) for name in source.names]
            writer = files.enter_context(write_brainvision(record, signals, source.sfreq))
        disk = DiskThread(writer, np.argsort(path.picks).tolist(), source.clock.virtual)
        trials = experiment.design.trials(order)
        loop = Loop(path, interlock, trials, log, disk, experiment.timeout_s)
        handlers.enter_context(handling_signals(loop.stop))
        try:
            _run_loop(loop, disk, experiment.log, attend)
        except Exception:
            if not (writer and writer.n_samples):
                raise
            with suppress(TmscliError, OSError):  # keep the recording so far, if the disk lets us
                files.close()
            raise
    for row, measures in (path.muscle.finish() if path.muscle else {}).items():
        log.rows[row].update(measures)
    table = log.table()
    try:
        _score(table, path, record)
    except TmscliError as error:  # which must not cost the table
        warn(f"the true phases are left out: {error}")
    return table, _result(loop, table)


def _run_loop(
    loop: Loop, disk: DiskThread, log: Path | None, attend: Callable[[Loop], None]
) -> None:
    with ExitStack() as stack:
        stack.callback(loop.log.close)
        stack.callback(disk.close)
        if log:
            loop.log.open(log)
        gc.freeze()  # a full collection of the libraries' objects would stall the loop
        stack.callback(gc.unfreeze)
        loop.interlock.connect()
        try:
            loop.run(attend)
            loop.interlock.close()
        except BaseException as error:
            try:
                loop.interlock.close(str(error))
            finally:
                with suppress(TmscliError, OSError):  # the disk's news must not hide the device's
                    stack.close()
            raise


def _score(table: Table, path: SignalPath, record: Path | None) -> None:
    """Add ``true_phase_deg`` for the trials that are clear of real pulses, if there is a file."""
    source, tracker = path.source, path.decider.tracker
    if tracker is None or not (isinstance(source, Replay) or (record and source.n_samples)):
        return
    onsets_s, phases = table.numbers("onset_s"), np.full(len(table), np.nan)
    pulses_s = onsets_s[np.isin(table["status"], ["commanded", "confirmed"])]
    near_s = reach_s(tracker.model) + path.screening.blank_s
    clear = np.array([(abs(pulses_s - time_s) > near_s).all() for time_s in onsets_s], dtype=bool)
    with ExitStack() as stack:
        recording: Recording
        if isinstance(source, Replay):
            recording = source.recording
        else:
            stack.enter_context(watching_files(lambda path: None))  # our own output, read back
            recording = stack.enter_context(open_recording(str(record)))
        phases[clear] = true_phases_deg(
            recording, tracker.model, onsets_s[clear], path.watched_names, path.make_fault_finder
        )
    table["true_phase_deg"] = phases


def _result(loop: Loop, table: Table) -> TriggerResult:
    source, statuses = loop.source, Counter(table["status"].tolist())
    result: TriggerResult = {
        "source": source.description,
        "stimulator": loop.stimulator.description,
        "armed": loop.stimulator.real,
        "ended": loop.ended or "",
        "sfreq": source.sfreq,
        "duration_s": source.n_samples / source.sfreq,
        "n_pulses": loop.interlock.n_pulses,
        "n_confirmed": statuses["confirmed"],
        "n_markers": statuses["marker"],
        "n_lost_samples": source.n_lost,
        "targets": dict(Counter(table["target"].tolist())),
        "dropped": dict(loop.dropped),
        "faults": dict(+loop.path.faults),
        "uv_per_count": source.uv_per_count,
        "log": loop.log.path,
        "interval_s": _percentiles(table.numbers("interval_s")),
        "age_ms": _percentiles(table.numbers("age_ms")),
        "late_ms": _percentiles(table.numbers("late_ms")),
    }
    if "delay_ms" in table:
        result["delay_ms"] = _percentiles(table.numbers("delay_ms"))
    if loop.path.muscle:
        sizes = _percentiles(table.numbers("mep_uv")[table.kept()])
        result["muscle"] = loop.path.muscle.name
        result["spoiled"] = dict(Counter(table["reason"][~table.kept()].tolist()))
        result["median_mep_uv"] = sizes["median"] if sizes else None
    if "true_phase_deg" in table:
        hit = result["accuracy"] = _accuracy(table)
        if hit and hit["n"] >= FEWEST_TO_JUDGE and hit["within_45_pct"] < POOR_AIM_PCT:
            warn(
                f"only {hit['within_45_pct']:.0f} % of {hit['n']} pulses were within ±45° of the "
                "target; check that the model is this person's, and that they have the rhythm"
            )
    if "delay_ms" in table and loop.stimulator.real:
        unseen = int(np.sum(table.is_null("delay_ms") & ~table.is_null("trial")))
        if unseen:
            warn(f"no --event followed {unseen} of the pulses; check them before joining by trial")
    if not len(table):
        warn(f"no trial was triggered; the last obstacle was: {loop.obstacle or 'none'}")
    return result


def _percentiles(values: Floats) -> Json | None:
    values = values[np.isfinite(values)]
    if not values.size:
        return None
    return dict(zip(("median", "p99", "max"), np.percentile(values, [50, 99, 100]), strict=True))


def _accuracy(table: Table) -> Json | None:
    """How far the true phase lay from the target, over the trials that had one."""
    aims = np.array([Target.parse(text).phase_deg for text in table["target"].tolist()], float)
    errors = wrap_deg(table.numbers("true_phase_deg") - aims)
    known = np.isfinite(errors)
    errors, targets = errors[known], table["target"][known]
    if not errors.size:
        return None
    each = {name: _spread(errors[targets == name]) for name in sorted(set(targets.tolist()))}
    return _spread(errors) | {"targets": each}


def _spread(errors: Floats) -> Json:
    return {
        "n": errors.size,
        "mean_error_deg": circular_mean_deg(errors),
        "circular_sd_deg": circular_sd_deg(errors),
        "within_45_pct": 100 * np.mean(np.abs(errors) <= 45),
    }
