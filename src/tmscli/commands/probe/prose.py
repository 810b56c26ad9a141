"""What ``probe`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.probe.result import ProbeResult
from tmscli.commands.shared.stages import Stage
from tmscli.commands.shared.wording import amount, joined

HEADING = "Device checks"


def found(result: ProbeResult, results: Json) -> Iterator[str]:
    checks, failed = amount(len(result["found"]), "check"), result["remedies"]
    yield (
        f"Of {checks}, {len(failed)} failed: {joined(failed)}."
        if failed
        else f"All {checks} passed."
    )


def methods(stage: Stage[Json]) -> Iterator[str]:
    yield "The connection to the devices was checked, without arming the stimulator."
