"""The options of ``phase-sim`` that set gates and the firing rule."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import was_given
from tmscli.cli.options import SECONDS, Decorator, combine

if TYPE_CHECKING:
    from tmscli.phase.calibration import Level

GATE_PARAMETERS = {
    "amplitude": "min_amplitude",
    "power": "min_power",
    "confidence": "min_confidence",
    "instability": "max_instability",
    "range": "max_range",
    "blink": "max_blink",
}
MAX_LAG_S = 0.25


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def above_zero(ctx: click.Context, param: click.Parameter, value: Any) -> Any:
    """Callback for a time, or several, that must be positive."""
    for number in value if isinstance(value, tuple) else [value]:
        if number is not None and number <= 0:
            raise click.BadParameter(f"{number:g} must be above 0")
    return value


def _lag(ctx: click.Context, param: click.Parameter, seconds: float | None) -> float | None:
    if seconds is not None and not 0 <= seconds <= MAX_LAG_S:
        raise click.BadParameter(f"{seconds:g} s is not from 0 to {MAX_LAG_S} s; write 8ms for ms")
    return seconds


def _target(ctx: click.Context, param: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    from tmscli.phase.firing import TARGETS_DEG

    degrees = TARGETS_DEG.get(text, _number(text))
    if not math.isfinite(degrees):
        raise click.BadParameter(f"{text!r} is not peak, trough or a phase in degrees")
    return degrees % 360


def _level(ctx: click.Context, param: click.Parameter, text: str | None) -> str | None:
    tunable = param.name in ("min_amplitude", "min_power")
    if text in (None, "off") or (text == "auto" and tunable):
        return text
    assert text is not None
    if param.name == "min_confidence":
        if not 0 <= _number(text) < 1:
            raise click.BadParameter(f"{text!r} is not a probability below 1, such as 0.8")
    elif not 0 <= _number(text.removesuffix("%")) < (100 if text.endswith("%") else math.inf):
        raise click.BadParameter(
            f"{text!r} is not a level; give a number, a percentile such as 50%, "
            f"{'auto, ' if tunable else ''}or off"
        )
    return text


def _gate(flag: str, metavar: str, help: str) -> Decorator:
    return click.option(flag, callback=_level, metavar=metavar, help=help)


gate_options = combine(
    _gate(
        "--min-amplitude",
        "UV|N%|auto|off",
        "Gate: the least estimated amplitude. In every gate, N% is that percentile of the "
        "calibration data. Default: 50%, unless power or confidence is gated.",
    ),
    _gate("--min-power", "UV2|N%|auto|off", "Gate: the least band power over the last 1.024 s."),
    _gate("--min-confidence", "P", "Gate: the least probability of being within 45°, such as 0.8."),
    _gate(
        "--max-instability",
        "HZ2|N%|off",
        "Gate: the most that frequency may have changed in 16 ms steps, as a mean square.",
    ),
    _gate(
        "--max-range",
        "UV|N%|off",
        "Gate against muscle artefacts: the largest range of any EEG channel within 100 ms.",
    ),
    _gate(
        "--max-blink",
        "UV|N%|off",
        "Gate: stay shut for 700 ms when the eye leads' ranges within 50 ms add up to more.",
    ),
    click.option(
        "--blink-lead",
        "blink_leads",
        multiple=True,
        metavar="CH[:CH]",
        help="An eye lead; repeat it for several. Default: EOG1 and EOG2 against Fp1 and Fp2.",
    ),
    click.option(
        "--median-interval",
        type=SECONDS,
        callback=above_zero,
        help="Tune the auto gate (by default amplitude) to this median time between pulses.",
    ),
    click.option(
        "--follow",
        type=SECONDS,
        callback=above_zero,
        help="Keep amplitude and power thresholds at their percentile of this much of the past.",
    ),
)
firing_options = combine(
    click.option(
        "--target",
        callback=_target,
        metavar="peak|trough|DEGREES",
        help="The phase to fire at. Default: trough.",
    ),
    click.option(
        "--min-interval",
        type=SECONDS,
        callback=above_zero,
        help="The least time between pulses. Default: 2 s.",
    ),
    click.option(
        "--loop-delay",
        type=SECONDS,
        callback=_lag,
        help="Time from the scalp to the pulse; the estimator looks this far ahead. Default: 0.",
    ),
    click.option(
        "--block",
        type=SECONDS,
        callback=_lag,
        help="How much signal the amplifier sends at once. Default: one estimate's worth.",
    ),
)


def gate_levels(params: Mapping[str, Any]) -> dict[str, Level]:
    """The gates that the options ask for."""
    from tmscli.phase.calibration import Level

    texts = {gate: params[name] for gate, name in GATE_PARAMETERS.items()}
    tuning = params["median_interval"] is not None
    if was_given("median_interval") and "auto" not in texts.values():
        if was_given("min_amplitude"):
            raise click.UsageError(
                "--median-interval has no gate to tune; drop --min-amplitude, or set it or "
                "--min-power to auto"
            )
        texts["amplitude"] = "auto"
    if list(texts.values()).count("auto") > tuning:
        raise click.UsageError("auto needs --median-interval, which can tune one gate only")
    if params["blink_leads"] and texts["blink"] in (None, "off"):
        raise click.UsageError("--blink-lead needs a threshold; add --max-blink, such as 250")
    if not (texts["amplitude"] or texts["power"] or texts["confidence"]):
        texts["amplitude"] = "50%"

    def level(text: str) -> Level:
        if text == "auto":
            return Level()
        return Level(percentile=float(text[:-1])) if text.endswith("%") else Level(float(text))

    return {gate: level(text) for gate, text in texts.items() if text not in (None, "off")}
