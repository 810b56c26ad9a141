"""The lines that ``decode`` and ``predict`` both print."""

from typing import Any

from tmscli.cli.summary import Lines, figure


def auc_text(result: dict[str, Any]) -> str:
    interval = result["auc_interval"]
    within = " (95 % interval {:.3f} to {:.3f})".format(*interval) if interval else ""
    return figure(result["auc"], ".3f") + within


def outcome_lines(result: dict[str, Any]) -> Lines:
    """Accuracy, confusion and MEP modulation, as far as the result has them."""
    lines = []
    if "confusion" in result:
        (low_low, low_high), (high_low, high_high) = result["confusion"]
        right = f"{high_high} of {high_high + high_low} high, {low_low} of {low_low + low_high} low"
        lines.append(("accuracy", f"{100 * result['accuracy']:.1f} % ({right})"))
    if result.get("mep_modulation_pct") is not None:
        change = f"{result['mep_modulation_pct']:+.1f} % in trials predicted high"
        lines.append(("mean MEP", f"{change} (U test, p = {figure(result['mep_p_value'], '.2g')})"))
    return lines
