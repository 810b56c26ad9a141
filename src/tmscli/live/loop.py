"""The loop: read samples, plan a pulse, and offer it to the interlock when it is due."""

import math
from collections.abc import Callable

from tmscli.arrays import Json
from tmscli.emg.arriving import Response
from tmscli.errors import TmscliError
from tmscli.live.design import MARKER_ONLY, Condition, Trials
from tmscli.live.disk_thread import DiskThread
from tmscli.live.drops import Drops
from tmscli.live.events import WINDOW_S, EventWatch
from tmscli.live.interlock import Interlock
from tmscli.live.log import Log
from tmscli.live.muscle import MuscleWatch
from tmscli.live.rules import Plan
from tmscli.live.signal_path import SignalPath
from tmscli.live.sources.base import Block, EndOfStreamError
from tmscli.live.verdicts import NOT_MEASURED

TICK_S = 0.004  # between looks at the stimulator
CHORES_S = 0.05  # between looks at the disk and the operator
IDLE_BLOCK_S = 0.02  # how much signal to take at once while no pulse is possible
LAST_S = 0.0005  # a step's last samples are read alone, so that little work follows the last one
HAND_OVER_S = 0.0005  # after a command, the CPU is left to the port's driver
FLUSH_S = 0.25  # between hand-overs of samples to the disk's thread
AFTER_S = 1.0  # how long the stream is followed after the last pulse, for its marker and MEP


class Loop:
    """One thread. ``attend`` is called between pulses, and may ``pause`` or ``stop``."""

    def __init__(
        self,
        path: SignalPath,
        interlock: Interlock,
        trials: Trials,
        log: Log,
        disk: DiskThread,
        timeout_s: float,
    ) -> None:
        self.path, self.interlock, self.log = path, interlock, log
        self.source, self.decider = path.source, path.decider
        self.clock, self.stimulator = interlock.clock, interlock.stimulator
        self.trials, self._disk, self._timeout_s = trials, disk, timeout_s
        self.condition: Condition | None = None
        self._awaited: Condition | None = None  # the trial whose MEP must come before the next
        self.paused = self.sound = False
        self.ended = ""  # why
        self.drops = Drops()
        self.dropped = self.drops.counts
        self.age_s = math.nan
        self._plan: Plan | None = None
        self._due = self._sent_at = math.inf
        self._loop_delay_s = self.decider.rules.loop_delay_s
        self._status = "commanded" if self.stimulator.real else "dry-run"
        self._announced = False
        self._events: EventWatch | None = None
        if path.event and self.stimulator.real:
            path.check_event()
            self._events = EventWatch(path.event, self.source, log, self._loop_delay_s)
        self._n_last = math.ceil(LAST_S * self.source.sfreq)
        self._stop = 0  # the samples taken so far
        self._newest_at = self._zero_at = math.nan  # the clock times of the last one, and of 0 s
        self._heard_at = self._fresh_at = self._fired_at = self._calm_at = -math.inf

    @property
    def obstacle(self) -> str:
        """What stands in the way of a pulse just now, in words for the operator."""
        now, condition = self.clock.now(), self.condition
        if self.paused:
            return "paused"
        if not abs(now - self._newest_at) <= self.interlock.limits.max_age_s + IDLE_BLOCK_S:
            return "no fresh samples"
        if not self.sound:
            return self.path.fault or "no samples"
        if now < self._opens_at:
            return "minimum interval" if now < self.interlock.earliest else "jitter"
        is_pulse = condition and condition.intensity_pct != MARKER_ONLY
        if condition and is_pulse and not self.stimulator.ready(condition.intensity_pct):
            return "stimulator not ready"
        return self.decider.obstacle

    @property
    def _opens_at(self) -> float:
        """The clock time from which the next trial may come."""
        return self.interlock.earliest + self.decider.wait_s

    @property
    def _is_due(self) -> bool:
        """Whether it is too late to plan again: the plan is then either fired or counted."""
        return self.clock.now() > self._due - self.clock.spin_s

    def stop(self, why: str) -> None:
        """End the run without another pulse. Safe to call from a signal handler."""
        self.interlock.halt()
        self.ended = self.ended or why

    def pause(self, paused: bool) -> None:
        self.paused, self._plan = paused, None
        if paused:
            self.interlock.disarm()
        else:
            self._arm()

    def run(self, attend: Callable[["Loop"], None] = lambda loop: None) -> None:
        """Run until the design, the pulses or the stream end, or ``stop`` is called."""
        clock = self.clock
        self.source.start(self.path.picks)
        tick_at = chores_at = flush_at = clock.now()
        self._heard_at = self._fresh_at = self._calm_at = tick_at
        self._next_trial()
        while not self.ended or self._following_up():
            due = self._due if self._plan else math.inf
            if not (self._plan and self._is_due):
                self._read(min(due - clock.spin_s, math.inf if clock.virtual else tick_at))
            if self._plan and self.condition and clock.now() >= self._due - clock.spin_s:
                self._attempt(self._plan, self.condition)
            now = clock.now()
            if now >= tick_at:
                tick_at = now + TICK_S
                self._service()
                if self.path.muscle:
                    self._follow_muscle(self.path.muscle, now)
            if now >= chores_at and not (self._plan and self._due - now < TICK_S):
                chores_at = now + CHORES_S
                self._watch_stream(now)
                attend(self)
                if now >= flush_at and not self._plan:
                    flush_at = now + FLUSH_S
                    self._disk.flush()

    def _following_up(self) -> bool:
        if self.ended not in ("design", "max-pulses"):
            return False
        until = self._fired_at + AFTER_S
        awaits_samples = not self._newest_at >= until and self.clock.now() < until + AFTER_S
        return awaits_samples or not self.stimulator.settled

    def _read(self, deadline: float) -> None:
        # A pulse needs the decisions of one horizon before it, and a state its dwell time.
        lead_s = self.interlock.limits.max_age_s + self.decider.rules.dwell_s
        idle_s = self._opens_at - lead_s - self._newest_at
        step = self.decider.n_step
        ahead_s = min(idle_s, 1.0 if self.clock.virtual else IDLE_BLOCK_S) if idle_s > 0 else 0.0
        wanted = (self._stop // step + max(1, int(ahead_s * self.source.sfreq / step))) * step
        if not (ahead_s or self.clock.virtual) and wanted - self._n_last > self._stop:
            wanted -= self._n_last  # do all that can be done before the deciding sample comes
        try:
            block = self.source.read(wanted, deadline)
        except (EndOfStreamError, TmscliError) as error:
            if isinstance(error, TmscliError) and not self.ended:
                raise
            self.stop("stream")
            self._fired_at, self._plan = -math.inf, None
            self.clock.sleep_until(self.clock.now() + TICK_S)
            return
        if block:
            self._take(block, lead_s)

    def _take(self, block: Block, lead_s: float) -> None:
        sfreq, limits = self.source.sfreq, self.interlock.limits
        n_new, self._stop, self._newest_at = block.stop - self._stop, block.stop, block.newest_at
        self.sound = self.path.take(block)
        self.interlock.saw_data(block.newest_at, self.sound)
        self._disk.add(block.data_uv)
        self._heard_at = self.clock.now()
        self.age_s = self._heard_at - block.newest_at
        if fresh := abs(self.age_s) <= limits.max_age_s:
            self._fresh_at = self._heard_at
        open_in_s = self._opens_at - block.newest_at
        is_held = self.paused or self.ended or (self._events and self._events.is_waiting)
        if is_held or self._awaited or not (self.sound and fresh and open_in_s <= lead_s):
            self._plan = None
            self.decider.rest()
        elif not (self._plan and (self._plan.firm or self._is_due)):
            # Twice the time to the next block, which may be late; it replaces this plan.
            horizon_s = min(2 * max(n_new, self.decider.n_step) / sfreq, limits.max_age_s)
            self.decider.score(block.stop, self._plan is not None)
            age_s = max(0.0, self.clock.now() - block.newest_at)
            self._plan = self.decider.plan(block.stop, age_s, horizon_s)
            if self._plan:
                self._zero_at = block.newest_at - (block.stop - 1) / sfreq
                self._due = self._zero_at + self._plan.command_s
                # A firm plan's delay starts once a pulse is allowed, and not before.
                if open_in_s > (0 if self._plan.firm else self._due - block.newest_at):
                    self._plan = None

    def _attempt(self, plan: Plan, condition: Condition) -> None:
        interlock, n_before = self.interlock, self.interlock.n_pulses
        self._plan, self._announced = None, False
        intensity_pct = condition.intensity_pct
        if intensity_pct != MARKER_ONLY and self.stimulator.ready(intensity_pct):
            self._announce()  # ahead of the moment, as a write to the disk takes its time
        self.clock.spin_until(self._due)
        self._sent_at = self.clock.now()
        try:
            if intensity_pct == MARKER_ONLY:
                refusal = interlock.mark(self._due)
            else:
                refusal = interlock.pulse(self._due, intensity_pct, self._announce)
        finally:
            if interlock.n_pulses > n_before:  # also if the port failed under the command
                if self.stimulator.real:
                    self.clock.sleep_until(self._sent_at + HAND_OVER_S)
                self._record(plan, condition)
        if refusal:
            self.log.retract()
        elif intensity_pct == MARKER_ONLY:
            self._record(plan, condition)
            self._next_trial()
        elif self.path.muscle:
            self._awaited, self.condition = condition, None
            if interlock.spent:
                interlock.disarm()
        else:
            self._next_trial()
        self.drops.note(refusal)

    def _announce(self) -> None:
        if not self._announced:
            self.log.announce(self._due - self._zero_at + self._loop_delay_s)
            self._announced = True
        self._sent_at = self.clock.now()

    def _record(self, plan: Plan, condition: Condition) -> None:
        sent_at = self._sent_at
        onset_s = sent_at - self._zero_at + self._loop_delay_s
        is_pulse, interval_s = condition.intensity_pct != MARKER_ONLY, sent_at - self._fired_at
        self._fired_at = sent_at
        self.log.add(
            {
                **self._first_cells(condition, self.interlock.n_pulses),
                "onset_s": onset_s,
                "interval_s": interval_s if math.isfinite(interval_s) else None,
                "age_ms": 1000 * (sent_at - self._newest_at),
                "late_ms": 1000 * (sent_at - self._due),
                **self.decider.describe(plan, onset_s),
            }
        )
        self._disk.submit(self.log.sync)
        self._disk.mark(onset_s, "TMS" if is_pulse and self.stimulator.real else "Marker")
        if is_pulse:
            self.path.blank(onset_s)
            if self._events:
                self._events.expect(sent_at)
        if math.isfinite(interval_s):
            self.decider.pace(interval_s)

    def _first_cells(self, condition: Condition, trial: int) -> Json:
        """What is known of a trial's row before it happens."""
        if condition.intensity_pct == MARKER_ONLY:
            return condition.cells | {"trial": None, "status": "marker", "keep": True}
        unmeasured = Response(NOT_MEASURED).cells
        return condition.cells | {"trial": trial, "status": self._status} | unmeasured

    def _follow_muscle(self, watch: MuscleWatch, now: float) -> None:
        """Log the last pulse's MEP once it is measured, and only then go on to the next trial."""
        if self.paused or self.ended or not watch.fault:
            self._calm_at = now
        if now - self._calm_at > watch.muscle.patience_s:
            raise TmscliError(
                f"{watch.fault}, and has allowed no pulse for {watch.muscle.patience_s:g} s; check "
                "its electrodes and the ground, that the muscle is relaxed, and --max-pre-rms"
            )
        if not (self._awaited and self.stimulator.settled) or self.ended:
            return
        row = self.log.rows[-1]
        onset_s = self._events.onset_s if self._events else row["onset_s"]
        response = None if onset_s is None else watch.response(len(self.log.rows) - 1, onset_s)
        if onset_s is None and now > self._fired_at + WINDOW_S[1]:
            response = watch.last = Response("no pulse marker")
        if response:
            self.log.amend(**self.trials.hear(self._awaited, response, row["status"]))
            self._disk.submit(self.log.sync)
            self._awaited = None
            self._next_trial()

    def _next_trial(self) -> None:
        self.condition = condition = self.trials.next()
        if condition is None or self.interlock.spent:
            self.stop("design" if condition is None else "max-pulses")
            self.interlock.disarm()
            return
        self.log.expect(self._first_cells(condition, self.interlock.n_pulses + 1))
        self.decider.aim(condition.target)
        self._arm()

    def _arm(self) -> None:
        if self.condition and self.condition.intensity_pct != MARKER_ONLY and not self.paused:
            self.interlock.arm(self.condition.intensity_pct)

    def _service(self) -> None:
        """Look after the stimulator, and note what it and the stream say of the last pulse."""
        try:
            self.stimulator.service(quiet=self._plan is not None)
        finally:
            outcome = self.stimulator.outcome
            if outcome and self.log.rows and self.log.rows[-1]["status"] == "commanded":
                self.log.amend(status=outcome, **{"trial": None} if outcome == "refused" else {})
        while self.source.markers:
            marker = self.source.markers.pop(0)
            self._disk.mark(marker.onset_s, marker.name)
            if self._events:
                self._events.see(marker)
        if self._events and not self.ended:
            self._events.check(self.clock.now())

    def _watch_stream(self, now: float) -> None:
        name, limit = self.source.description, f"{self._timeout_s:g} s"
        if self.ended or now - self._fresh_at <= self._timeout_s:
            return
        if now - self._heard_at > self._timeout_s / 2:
            raise TmscliError(f"lost the stream: {name} has sent nothing for {limit}")
        how = "faster than real time" if math.isnan(self.age_s) else f"{self.age_s:.3f} s late"
        raise TmscliError(
            f"samples from {name} have come {how} for {limit}; check its rate, the network, "
            "this computer's load and --max-age"
        )
