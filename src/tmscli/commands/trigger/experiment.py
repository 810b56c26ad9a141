"""From the options of ``trigger`` to an experiment, refusing whatever contradicts itself."""

import math
from dataclasses import replace

from tmscli.commands.shared.aiming import make_experiment, make_rules, make_targets
from tmscli.commands.shared.device_options import kind_of
from tmscli.commands.shared.tables import read_input
from tmscli.commands.trigger.options import TriggerOptions
from tmscli.errors import TmscliError, UsageError, warn
from tmscli.live.design import Design, factorial, relative_to, scheduled
from tmscli.live.rules import Rules
from tmscli.live.session import Experiment

FOLLOW_S = 30.0


def trigger_experiment(options: TriggerOptions, rmt_pct: float | None) -> Experiment:
    rules = _rules(options)
    design = _design(options, rules)
    design = relative_to(design, rmt_pct) if rmt_pct else design
    _check_intensities(design, kind_of(options.stimulator))
    experiment = make_experiment(options, rules, design, options.output)
    n_pulses = sum(condition.intensity_pct != 0 for condition in design.conditions)
    if not design.endless and n_pulses > (options.max_pulses or math.inf):
        warn(f"--max-pulses {options.max_pulses} will cut the design's {n_pulses} pulses short")
    return experiment


def _rules(options: TriggerOptions) -> Rules:
    rules = make_rules(options)
    if not (options.follow or options.median_interval):
        return rules
    if not rules.phase:
        raise TmscliError("--follow and --median-interval need a --model from phase-sim")
    phase = rules.phase.following(options.follow or rules.phase.follow_s or FOLLOW_S)
    return replace(rules, phase=phase, median_interval_s=options.median_interval)


def _design(options: TriggerOptions, rules: Rules) -> Design:
    intensities = options.intensity
    if options.schedule:
        intensity = intensities[0] if intensities else None
        return scheduled(read_input(options.schedule), intensity, bool(options.rmt))
    return factorial(make_targets(options, rules), intensities, options.repeats, options.seed)


def _check_intensities(design: Design, kind: str) -> None:
    if kind in ("magstim", "magpro") and None in design.intensities:
        raise UsageError(f"--stimulator {kind} needs --intensity")
    if kind == "ttl" and len(design.intensities) > 1:
        raise UsageError(
            "a trigger line cannot change the intensity; use magstim or magpro with --ttl"
        )
