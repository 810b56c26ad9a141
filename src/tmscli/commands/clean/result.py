"""The result of ``clean``: as it is stored, and in words."""

from typing import NotRequired, TypedDict

from tmscli.arrays import Json, Numbers
from tmscli.commands.shared.eeg_windows import Rejections, recount_rejections
from tmscli.commands.shared.summary import Lines
from tmscli.errors import listing


class Component(TypedDict):
    component: int
    peak_channel: str
    peak_uv: float
    slow_pct: float
    eog_correlation: float | None
    removed: bool


class CleanResult(Rejections):
    window_s: Numbers
    channels: list[str]
    bad_channels: dict[str, str]
    components: list[Component]
    projection: Json | None
    noise_limit: NotRequired[Json | None]  # each channel's ``max_rms_uv``, and how it is measured


def noise_limit(results: Json) -> Json | None:
    """All that a state model needs in order to reject noisy EEG as ``clean`` did, if it ran."""
    result = results.get("clean", {})
    limit = result.get("noise_limit")
    return limit | {key: result[key] for key in ("channels", "projection")} if limit else None


def summarize(result: CleanResult) -> Lines:
    bad = [f"{name} ({why})" for name, why in result["bad_channels"].items()]
    lines = [
        ("trials", f"{result['n_kept']} kept, {result['n_rejected']} rejected here"),
        ("channels", f"{len(result['channels'])} good; bad: {listing(bad)}"),
    ]
    return lines + [
        (
            f"component {part['component']}",
            f"{'removed' if part['removed'] else 'kept'}: {part['peak_uv']:.0f} µV at "
            f"{part['peak_channel']}, {part['slow_pct']:.0f} % below 5 Hz",
        )
        for part in result["components"]
        if part["removed"] or part["component"] <= 5
    ]


recount = recount_rejections
