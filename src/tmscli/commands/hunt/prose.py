"""What ``hunt`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.hunt.result import HuntResult
from tmscli.commands.shared.stages import Stage, pick
from tmscli.commands.shared.wording import amount, joined
from tmscli.commands.threshold.prose import estimate_text, thresholds_text
from tmscli.commands.trigger import prose as trigger
from tmscli.emg.threshold import SPREAD

HEADING = "Threshold hunt"


def found(result: HuntResult, results: Json) -> Iterator[str]:
    kind = trigger.pretence(result["run"]) if "run" in result else ""
    caution = f"; this was {kind}, so it is nobody's threshold" if kind else ""
    yield f"{thresholds_text(result['thresholds'], ' % of maximum output')}{caution}."


def used(result: Json) -> Json:
    run = {"loop": trigger.used(result["run"])} if "run" in result else {}
    statuses = [row["status"] for row in result["thresholds"]]
    return pick(result, "criterion_uv", "n_pulses", "n_spoiled") | run | {"statuses": statuses}


def methods(stage: Stage[Json]) -> Iterator[str]:
    options, result = stage.options, stage.result
    if options["start"]:
        early = f", or once its interval was within ±{options['precision']:g} %"
        each = f" for each target ({joined(options['targets'])})" if options["targets"][1:] else ""
        yield (
            "The motor threshold was hunted adaptively, each intensity being chosen from the "
            f"responses so far, starting at {options['start']} % of maximum stimulator output and "
            f"ending after {options['pulses']} valid "
            f"pulses{each}{early if options['precision'] else ''}."
        )
    if "loop" in result:
        yield from trigger.loop_methods(options, result["loop"])
    elif options["manual"]:
        yield "The operator set each intensity and gave each pulse by hand."
        if not options["emg"]:
            yield "The operator also judged and entered each response."
        yield from trigger.muscle_methods(options, "spoiled the trial")
    criterion_uv = result.get("criterion_uv") or options["criterion"]
    yield (
        f"A response was an MEP of at least {criterion_uv:g} µV, and the threshold was "
        f"{estimate_text(SPREAD)}."
    )
    if result:
        seed = (
            f" (seed {options['seed']})" if "loop" in result and options["seed"] is not None else ""
        )
        spoiled = amount(n, "was", "were") if (n := stage.total("n_spoiled")) else "none was"
        yield (f"Of {amount(stage.total('n_pulses'), 'pulse')}{seed}, {spoiled} spoiled.")
        if flags := sorted(set(result["statuses"]) - {"ok"}):
            yield f"The hunt gave no sound threshold ({joined(flags)})."
