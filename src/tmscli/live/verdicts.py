"""A pulse's row in words. The panel's process imports this, so it loads no library."""

from typing import Any

NOT_MEASURED = "not measured"  # the reason in a row until its MEP has come


def verdict(row: dict[str, Any]) -> str:
    """What came of a pulse, in a few words."""
    size = f"{row['mep_uv']:.0f} µV" if "mep_uv" in row else ""
    hit = {True: "an MEP", False: "no MEP", None: ""}[row.get("hit")]
    spoiled = {"": "", "spoiled": "spoiled"}.get(row["reason"], f"spoiled: {row['reason']}")
    return ", ".join(filter(None, (size, hit, spoiled)))
