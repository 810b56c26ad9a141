"""From the options of ``aiming_options.py`` to an experiment."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tmscli.commands.shared.aiming_options import AimingOptions
from tmscli.commands.shared.device_options import kind_of
from tmscli.commands.shared.devices import check_new, limits, log_path, screening
from tmscli.commands.shared.models import load_model
from tmscli.errors import TmscliError, warn
from tmscli.live.design import Design
from tmscli.live.muscle import Muscle
from tmscli.live.rules import Rules
from tmscli.live.session import Experiment
from tmscli.phase.model import PhaseModel
from tmscli.targets import Target

if TYPE_CHECKING:
    from tmscli.decoding.state import StateModel


def make_rules(options: AimingOptions) -> Rules:
    phase, state = _models(options.model)
    if not state and (options.state_confidence or options.dwell):
        raise TmscliError("--state-confidence and --dwell need a --model from decode --save-model")
    delay_s, jitter_s = options.loop_delay, options.jitter
    if delay_s is None:
        delay_s = (phase.validation.get("firing") or {}).get("loop_delay_s", 0.0) if phase else 0.0
    if jitter_s is None:
        jitter_s = 0.0 if options.model else options.min_interval / 2
    return Rules(phase, state, delay_s, options.state_confidence, options.dwell, None, jitter_s)


def _models(paths: Sequence[Path]) -> tuple[PhaseModel | None, "StateModel | None"]:
    models = [load_model(path) for path in paths]
    phases = [model for model in models if isinstance(model, PhaseModel)]
    states = [model for model in models if not isinstance(model, PhaseModel)]
    if phases[1:] or states[1:]:
        raise TmscliError("two models are of the same kind; give one phase and one state model")
    return next(iter(phases), None), next(iter(states), None)


def make_targets(options: AimingOptions, rules: Rules) -> list[Target]:
    """Each --target crossed with each --state, or else what the models are for."""
    phases, states = options.target, options.state
    if not (phases or states):
        phases, states = ("trough",) * bool(rules.phase), ("high",) * bool(rules.state)
    pairs = itertools.product(phases or [""], states or ["any"])
    names = ("+".join(part for part in pair if part not in ("", "any")) for pair in pairs)
    return list(dict.fromkeys(Target.parse(name or "random") for name in names))


def make_muscle(options: AimingOptions) -> Muscle | None:
    return Muscle(options.emg, options.window, options.max_pre_rms) if options.emg else None


def make_experiment(
    options: AimingOptions, rules: Rules, design: Design, output: Path | None
) -> Experiment:
    """The experiment, once it is known to replace nothing. Warns of whatever is doubtful in it."""
    experiment = Experiment(
        rules,
        design,
        limits(options),
        screening(options),
        options.event,
        log_path(options, output),
        options.record,
        options.timeout,
        options.seed,
        make_muscle(options),
    )
    check_new(experiment.log, experiment.record)
    _warn_of_models(rules, design)
    _warn_of_devices(options, rules, design)
    return experiment


def _warn_of_models(rules: Rules, design: Design) -> None:
    for model in (rules.phase, rules.state):
        if model and model.doubt:
            warn(model.doubt)
    if rules.phase and (doubt := rules.phase.doubt_at_delay(rules.loop_delay_s)):
        warn(doubt)
    if rules.state and not any(target.state for target in design.targets):
        warn("no trial waits for a state, so the state model only logs its score; see --state")
    if rules.phase and not any(target.phase for target in design.targets):
        warn("no trial waits for a phase, so the phase model only logs its estimate; see --target")


def _warn_of_devices(options: AimingOptions, rules: Rules, design: Design) -> None:
    source = kind_of(options.source)
    by_phase = any(target.phase_deg is not None for target in design.targets)
    if by_phase and source == "rda":
        warn("RDA sends blocks of 20-40 ms, which blurs the phase; see phase-sim --block")
    if not options.is_armed:
        if options.stimulator != "dry-run":
            warn(f"this is a dry run: without --arm, {options.stimulator} is not opened")
        return
    if source == "replay":
        warn("these pulses follow a recording, not a person: keep the coil away from any head")
    if (by_phase or (options.emg and not options.event)) and not rules.loop_delay_s:
        warn("the loop's delay is taken to be 0; measure it with --event, and give --loop-delay")
    if kind_of(options.stimulator) == "ttl":
        warn(
            "a trigger line cannot check the intensity or the mode, or disarm; do so by hand, and "
            "arm only 2 s into the experiment, since a box that boots can make an edge"
        )
