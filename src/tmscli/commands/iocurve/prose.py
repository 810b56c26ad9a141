"""What ``iocurve`` found and how, in sentences."""

from collections import Counter
from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.iocurve.result import IocurveResult
from tmscli.commands.shared.conditions import in_natural_order
from tmscli.commands.shared.stages import Stage, by_reason, pick
from tmscli.commands.shared.summary import group_name
from tmscli.commands.shared.wording import (
    amount,
    for_each,
    in_words,
    interval_text,
    joined,
    p_text,
    spread,
)
from tmscli.stats.resampling import ALPHA

HEADING = "Recruitment curves"


def found(result: IocurveResult, results: Json) -> Iterator[str]:
    curves = in_natural_order(result["curves"])
    measure = "threshold" if result.get("model") == "flexible" else "midpoint"
    # A flexible curve gives a threshold only where its trials support one.
    sound = [
        c
        for c in curves
        if c[measure] is not None and (measure == "threshold" or c["status"] == "ok")
    ]
    if len(curves) != 1:
        span = f", with {measure}s of {spread((c[measure] for c in sound), '.1f')}" if sound else ""
        others = " among the others" * (measure == "midpoint" and 0 < len(sound) < len(curves))
        flagged = _flagged(Counter(curve["status"] for curve in curves))
        yield f"Of {len(curves)} recruitment curves, {flagged}{span}{others}."
    else:
        [curve] = curves
        flag = "" if curve["status"] == "ok" else f"is flagged ({curve['status']}), and "
        text = f"gives no {measure} that can be trusted"
        if sound:
            text = (
                f"has its {measure} at {curve[measure]:.1f} "
                f"({interval_text(curve, measure, '.1f')})"
            )
            text += "" if flag else f" and a plateau of {curve['plateau_uv']:.0f} µV"
        yield f"The recruitment curve {flag}{text}."
    shifted = [curve for curve in curves if curve.get("shift") is not None]
    if shifted[1:]:
        n = sum(p is not None and p <= ALPHA for p in (curve["shift_p_value"] for curve in shifted))
        doubt = "; some rest on flagged curves" * any(map(_has_doubtful_shift, shifted))
        yield (
            f"Of {len(shifted)} shifts from {result['control']}, {n} had p ≤ 0.05, "
            f"uncorrected{doubt}."
        )
    elif shifted:
        [curve], p_value = shifted, shifted[0]["shift_p_value"]
        test = (
            "untested"
            if p_value is None
            else p_text(p_value) + ", not significant" * (p_value > ALPHA)
        )
        doubt = ", which rests on a flagged curve" * _has_doubtful_shift(curve)
        yield (
            f"The shift in {measure} from {result['control']} to {group_name(curve)} was "
            f"{curve['shift']:+.1f} ({test}){doubt}."
        )


def _has_doubtful_shift(curve: Json) -> bool:
    return {curve["status"], curve.get("control_status", "ok")} != {"ok"}


def _flagged(statuses: Counter[str]) -> str:
    del statuses["ok"]
    if not statuses:
        return "none was flagged"
    return f"{amount(statuses.total(), 'was', 'were')} flagged ({by_reason(statuses)})"


def used(result: Json) -> Json:
    return pick(result, "model", "by", "control", "n_draws", "statuses")


def methods(stage: Stage[Json]) -> Iterator[str]:
    how = stage.options | stage.result
    size = in_words(how["amplitude"] or "mep_uv")
    fit = (
        f"a logistic function, by least squares to the median {size} at each intensity "
        "(Schaworonkow et al., 2019)"
    )
    drawn = "bootstrap resamples within each intensity"
    if is_flexible := how["model"] == "flexible":
        fit = (
            f"a floor plus a Richards curve of log intensity, by median regression of the single "
            f"trials' log {size}; its threshold was the intensity that gave 50 µV"
        )
        drawn = "refits to randomly reweighted trials"
    yield f"A recruitment curve was fitted{for_each(how['by'])} as {fit}."
    if n_draws := how["n_draws"]:
        seed = "" if how["seed"] is None else f" (seed {how['seed']})"
        yield f"Where there were enough trials, 95 % intervals came from {n_draws:,} {drawn}{seed}."
    if how["control"] is not None:
        measure = "threshold" if is_flexible else "midpoint"
        test = ", with an uncorrected two-sided p-value from the same draws" if n_draws else ""
        yield f"A shift was the difference in {measure} from the control ({how['control']}){test}."
    if statuses := sum(map(Counter, stage.each("statuses")), Counter[str]()):
        yield f"Of {amount(statuses.total(), 'curve')}, {_flagged(statuses)}."
    if how["save_schedule"]:
        yield (
            f"A schedule of {how['repeats']} pulses for each target ({joined(how['target'])}) at "
            f"{joined(f'{level:g}' for level in how['level'])} % of the plateau was drawn in "
            f"random order (seed {how['seed']})."
        )
