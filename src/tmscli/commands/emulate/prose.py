"""What ``emulate`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.emulate.result import EmulateResult
from tmscli.commands.shared.stages import Stage
from tmscli.commands.shared.wording import amount, joined

HEADING = "Emulated devices"


def found(result: EmulateResult, results: Json) -> Iterator[str]:
    pulses, armed = amount(result["n_pulses"], "pulse"), ", and the stimulator was left armed"
    yield (
        f"The emulator ran for {result['duration_s']:.0f} s and gave {pulses}"
        f"{armed if result['left_armed'] else ''}."
    )


def methods(stage: Stage[Json]) -> Iterator[str]:
    devices = joined(name for name in ("amplifier", "stimulator") if stage.options[name])
    yield (
        f"This was a rehearsal on an emulated {devices or 'device'} (seed {stage.options['seed']})."
    )
