"""From the options of ``trigger`` to an experiment, refusing whatever contradicts itself."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tmscli.commands.shared.device_options import kind_of
from tmscli.commands.shared.devices import check_new, limits, log_path, screening
from tmscli.commands.shared.models import load_model
from tmscli.commands.shared.tables import read_input
from tmscli.commands.trigger.options import TriggerOptions
from tmscli.errors import TmscliError, UsageError, warn
from tmscli.live.design import Design, factorial, scheduled
from tmscli.live.rules import Rules
from tmscli.live.session import Experiment
from tmscli.phase.model import PhaseModel
from tmscli.targets import Target

if TYPE_CHECKING:
    from tmscli.decoding.state import StateModel

FOLLOW_S = 30.0


def make_experiment(options: TriggerOptions) -> Experiment:
    rules = _rules(options)
    experiment = Experiment(
        rules,
        _design(options, rules),
        limits(options),
        screening(options),
        options.event,
        log_path(options, options.output),
        options.record,
        options.timeout,
        options.seed,
    )
    _check_intensities(experiment.design, kind_of(options.stimulator))
    check_new(experiment.log, experiment.record)
    _warn(experiment, options)
    return experiment


def _models(paths: Sequence[Path]) -> tuple[PhaseModel | None, "StateModel | None"]:
    models = [load_model(path) for path in paths]
    phases = [model for model in models if isinstance(model, PhaseModel)]
    states = [model for model in models if not isinstance(model, PhaseModel)]
    if phases[1:] or states[1:]:
        raise TmscliError("two models are of the same kind; give one phase and one state model")
    return next(iter(phases), None), next(iter(states), None)


def _rules(options: TriggerOptions) -> Rules:
    phase, state = _models(options.model)
    if not state and (options.state_confidence or options.dwell):
        raise TmscliError("--state-confidence and --dwell need a --model from decode --save-model")
    if options.follow or options.median_interval:
        if not phase:
            raise TmscliError("--follow and --median-interval need a --model from phase-sim")
        phase = phase.following(options.follow or phase.follow_s or FOLLOW_S)
    delay_s = options.loop_delay
    if delay_s is None:
        delay_s = (phase.validation.get("firing") or {}).get("loop_delay_s", 0.0) if phase else 0.0
    confidence, interval_s = options.state_confidence, options.median_interval
    return Rules(phase, state, delay_s, confidence, options.dwell, interval_s)


def _design(options: TriggerOptions, rules: Rules) -> Design:
    intensities = options.intensity
    if options.schedule:
        return scheduled(read_input(options.schedule), intensities[0] if intensities else None)
    phases, states = options.target, options.state
    if not (phases or states):
        phases, states = ("trough",) * bool(rules.phase), ("high",) * bool(rules.state)
    pairs = itertools.product(phases or [""], states or ["any"])
    names = ("+".join(part for part in pair if part not in ("", "any")) for pair in pairs)
    targets = dict.fromkeys(Target.parse(name or "random") for name in names)
    return factorial(list(targets), intensities, options.repeats, options.seed)


def _check_intensities(design: Design, kind: str) -> None:
    if kind in ("magstim", "magpro") and None in design.intensities:
        raise UsageError(f"--stimulator {kind} needs --intensity")
    if kind == "ttl" and len(design.intensities) > 1:
        raise UsageError(
            "a trigger line cannot change the intensity; use magstim or magpro with --ttl"
        )


def _warn(experiment: Experiment, options: TriggerOptions) -> None:
    rules, design, source = experiment.rules, experiment.design, kind_of(options.source)
    for model in (rules.phase, rules.state):
        if model and model.doubt:
            warn(model.doubt)
    if rules.phase and (doubt := rules.phase.doubt_at_delay(rules.loop_delay_s)):
        warn(doubt)
    if rules.state and not any(target.state for target in design.targets):
        warn("no trial waits for a state, so the state model only logs its score; see --state")
    if rules.phase and not any(target.phase for target in design.targets):
        warn("no trial waits for a phase, so the phase model only logs its estimate; see --target")
    by_phase = any(target.phase_deg is not None for target in design.targets)
    if by_phase and source == "rda":
        warn("RDA sends blocks of 20-40 ms, which blurs the phase; see phase-sim --block")
    n_pulses = sum(condition.intensity_pct != 0 for condition in design.conditions)
    if not design.endless and n_pulses > (options.max_pulses or math.inf):
        warn(f"--max-pulses {options.max_pulses} will cut the design's {n_pulses} pulses short")
    if not options.is_armed:
        if options.stimulator != "dry-run":
            warn(f"this is a dry run: without --arm, {options.stimulator} is not opened")
        return
    if source == "replay":
        warn("these pulses follow a recording, not a person: keep the coil away from any head")
    if by_phase and not rules.loop_delay_s:
        warn("the loop's delay is taken to be 0; measure it with --event, and give --loop-delay")
    if kind_of(options.stimulator) == "ttl":
        warn(
            "a trigger line cannot check the intensity or the mode, or disarm; do so by hand, and "
            "arm only 2 s into the run, since a box that boots can make an edge"
        )
