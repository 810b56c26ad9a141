"""Running the checks of each device. One that cannot be reached is a failed check too."""

import platform
import sys
from collections.abc import Iterator
from contextlib import closing

from tmscli.commands.probe.options import ProbeOptions
from tmscli.commands.probe.result import ProbeResult
from tmscli.commands.shared.device_options import kind_of
from tmscli.commands.shared.devices import (
    check_serial_ports,
    confirm_disarmed,
    open_stream,
    stimulator_driver,
)
from tmscli.commands.shared.tables import finish
from tmscli.errors import TmscliError, UsageError, listing
from tmscli.live.checks import Check
from tmscli.live.clock import Clock
from tmscli.live.probing.computer import check_latency, check_line_port, check_timer
from tmscli.live.probing.stream import check_stream
from tmscli.tables.table import Table

LINK_HAZARD = (
    "if this port is really a TTL box, or its cable wires RTS, it fires an armed stimulator"
)


def run(options: ProbeOptions) -> None:
    clock = Clock()
    checks = [*_stimulator_checks(options, clock), *_stream_checks(options, clock)]
    checks.append(check_timer(clock))
    remedies = {each.check: each.remedy for each in checks if not each.ok}
    table = Table(
        {
            "check": [each.check for each in checks],
            "ok": [each.ok for each in checks],
            "found": [each.found for each in checks],
            "remedy": [remedies.get(each.check, "") for each in checks],
        }
    )
    result: ProbeResult = {
        "system": platform.platform(),
        "ok": not remedies,
        "found": {each.check: each.found for each in checks},
        "remedies": remedies,
    }
    finish(options, table, result, conclude=not remedies)
    if remedies:
        raise TmscliError(
            f"{len(remedies)} of {len(checks)} checks failed ({listing(remedies)}); "
            "the table has their remedies"
        )


def _stream_checks(options: ProbeOptions, clock: Clock) -> Iterator[Check]:
    if not options.source:
        return
    try:
        with closing(open_stream(options, clock)) as source:
            yield from check_stream(source, options.duration, options.timeout)
    except UsageError:
        raise
    except (TmscliError, OSError) as error:
        yield _failure("stream", error, "check that the amplifier is streaming to this address")


def _stimulator_checks(options: ProbeOptions, clock: Clock) -> Iterator[Check]:
    kind, path = kind_of(options.stimulator), options.stimulator.partition(":")[2]
    if kind == "dry-run":
        return
    check_serial_ports()
    if kind != "ttl":
        yield from _link_checks(options, clock)
        yield check_latency(path)
    if line := path if kind == "ttl" else options.ttl:
        yield check_line_port(line)


def _link_checks(options: ProbeOptions, clock: Clock) -> Iterator[Check]:
    from tmscli.live.probing.stimulator import check_stimulator

    driver = stimulator_driver(options, clock)  # which asks first if RTS is known to be wired
    if sys.stdin and sys.stdin.isatty() and isinstance(options.ttl_signal, int):
        confirm_disarmed(LINK_HAZARD)
    try:
        yield from check_stimulator(driver)
    except TmscliError as error:
        yield _failure("stimulator", error, "check its cable and its display")


def _failure(check: str, error: Exception, usual_remedy: str) -> Check:
    """An error's message is its cause, and after a semicolon its remedy."""
    found, _, remedy = str(error).partition("; ")
    return Check(check, False, found, remedy or usual_remedy)
