"""The result of ``simulate``: as it is stored, and in words."""

from typing import NotRequired, TypedDict

from tmscli.arrays import Json
from tmscli.commands.shared.outdated_results import unchanged
from tmscli.commands.shared.summary import Lines


class MessResult(TypedDict):
    emg_delay_ms: float
    recharge_ms: float
    bad_channel: str | None
    n_runs: int


class SimulateResult(TypedDict):
    n_pulses: int
    duration_s: float
    sfreq: float
    n_channels: int
    traits: dict[str, float]
    rhythms: list[Json]
    latency_ms: dict[str, float]  # without the EMG's delay
    mess: NotRequired[MessResult]


def recorded(result: SimulateResult) -> str:
    return (
        f"{result['n_pulses']} pulses in {result['duration_s']:g} s, "
        f"{result['n_channels']} channels at {result['sfreq']:g} Hz"
    )


def summarize(result: SimulateResult) -> Lines:
    traits = result["traits"]
    lines = [
        ("recording", recorded(result)),
        ("threshold", f"{traits['rmt_pct']:g} % of maximum output"),
        (
            "effects",
            f"state {traits['state_effect_pct']:g}, mu phase {traits['phase_effect_pct']:g}, "
            f"drift {traits['drift_pct']:g} % of the threshold",
        ),
        (
            "rhythms",
            ", ".join(f"{r['name']} {r['frequency_hz']:.1f} Hz" for r in result["rhythms"]),
        ),
    ]
    if mess := result.get("mess"):
        timing = f"EMG {mess['emg_delay_ms']:.1f} ms late, recharge at {mess['recharge_ms']:.1f} ms"
        lines.append(("messy", f"{timing}, bad channel {mess['bad_channel'] or 'none'}"))
    return lines


recount = unchanged
