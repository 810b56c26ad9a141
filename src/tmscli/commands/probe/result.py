"""The result of ``probe``: as it is stored, and in words."""

from typing import TypedDict

from tmscli.commands.shared.summary import Lines


class ProbeResult(TypedDict):
    """``found`` has every check, and ``remedies`` those that failed."""

    system: str
    ok: bool
    found: dict[str, str]
    remedies: dict[str, str]


def summarize(result: ProbeResult) -> Lines:
    """Every check in full, which the table's columns are too narrow for."""
    remedies = result["remedies"]
    return [
        (check, f"FAILED: {found}; {remedies[check]}" if check in remedies else f"ok: {found}")
        for check, found in result["found"].items()
    ]
