"""What ``simulate`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.shared.stages import Stage, pick
from tmscli.commands.shared.wording import joined
from tmscli.commands.simulate.result import SimulateResult, recorded

HEADING = "Simulation"


def found(result: SimulateResult, results: Json) -> Iterator[str]:
    yield f"The recording was simulated: {recorded(result)}."


def used(result: Json) -> Json:
    return pick(result, "n_pulses", "duration_s", "n_channels", "sfreq", "traits")


def methods(stage: Stage[Json]) -> Iterator[str]:
    seeds = [peer.options["seed"] for peer in stage.peers if peer.options["seed"] is not None]
    seed = f" (seed {joined(dict.fromkeys(seeds), most=99)})" if seeds else ""
    yield f"EEG and EMG were simulated{seed}, with MEPs from the model of Goetz et al. (2019)."
    if traits := stage.result.get("traits"):
        yield (
            f"The simulated motor threshold was {traits['rmt_pct']:g} % of maximum output, and the "
            "planted effects of brain state, mu phase and drift were "
            f"{traits['state_effect_pct']:g}, "
            f"{traits['phase_effect_pct']:g} and {traits['drift_pct']:g} % of that threshold."
        )
