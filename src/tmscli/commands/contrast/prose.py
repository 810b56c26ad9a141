"""What ``contrast`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.contrast.phase_effects import MOST_SHUFFLES
from tmscli.commands.contrast.result import ContrastResult, each_group, in_reading_order
from tmscli.commands.shared.stages import Stage, pick, preset_sentence
from tmscli.commands.shared.wording import for_each, in_words, interval_text, p_text, spread
from tmscli.stats.resampling import ALPHA

HEADING = "MEPs between conditions"
CHANGES = {**dict.fromkeys(["bootstrap", "n"], "the bootstrap"), "power": "the power analysis"}
MOST_TOLD = 3  # comparisons; more are counted


def found(result: ContrastResult, results: Json) -> Iterator[str]:
    phases = [effect for _, findings, _ in each_group(result) if (effect := findings["phase"])]
    if phases[1:]:
        n = sum(phase["p_value"] <= ALPHA for phase in phases)
        yield f"MEP size depended on phase in {n} of {len(phases)} groups (p ≤ 0.05, uncorrected)."
    elif phases and (phase := phases[0])["p_value"] <= ALPHA:
        yield (
            f"MEPs were largest at {phase['best_phase_deg']:.0f}°, {phase['ratio']:.2f} times "
            "their "
            f"size at the opposite phase ({p_text(phase['p_value'])})."
        )
    elif phases:
        yield f"MEP size was not shown to depend on phase ({p_text(phases[0]['p_value'])})."
    rows = in_reading_order(result["contrasts"])
    if len(rows) <= MOST_TOLD:
        each = "; ".join(map(_comparison, rows))
        caution = " The p-values are uncorrected." * (len(rows) > 1)
        yield f"Against {result['control']}, the median MEP was {each}.{caution}"
    else:
        n = sum(row["p_value"] is not None and row["p_value"] <= ALPHA for row in rows)
        ratios = spread((row["ratio"] for row in rows if row["ratio"] is not None), ".2f")
        yield (
            f"In {len(rows)} comparisons with {result['control']}, the ratio of median MEPs was "
            f"{ratios}; {n} had p ≤ 0.05, uncorrected."
        )


def _comparison(row: Json) -> str:
    name = " ".join(map(str, [*row.get("group", ()), row["condition"]]))
    name += "" if row["intensity"] is None else f" at intensity {row['intensity']:g}"
    if row["ratio"] is None or row["p_value"] is None:
        return f"{row['difference_uv']:+.0f} µV for {name} (no ratio was tested)"
    test = p_text(row["p_value"]) + ", not significant" * (row["p_value"] > ALPHA)
    return (
        f"{row['ratio']:.2f} times as large for {name} ({interval_text(row, 'ratio', '.2f')}, "
        f"{test})"
    )


def used(result: Json) -> Json:
    return pick(
        result, "by", "within", "intensity", "control", "bootstrap", "n_draws", "power_trials"
    )


def methods(stage: Stage[Json]) -> Iterator[str]:
    if not (how := stage.result):
        yield "Median MEP amplitudes were compared between conditions by a bootstrap."
        return
    yield from preset_sentence(stage, "The comparison of conditions", CHANGES)
    is_phase = how["by"].casefold().endswith("phase_deg")
    sides = f"between each {in_words(how['by'])} and the control ({how['control']})"
    sides = "between the half-cycles around trough and peak" if is_phase else sides
    apart = for_each([*how.get("within", ()), *["intensity"] * bool(how["intensity"])])
    size = in_words(stage.options["amplitude"] or "mep_uv")
    yield f"The median {size} was compared {sides}{apart}, as a ratio and a difference."
    drawn = "both conditions pooled" if how.get("bootstrap") == "pooled" else "each condition"
    if "bootstrap" not in how:  # the first release
        drawn = "both conditions pooled and of each condition, respectively"
    seed = "" if stage.options["seed"] is None else f" (seed {stage.options['seed']})"
    yield (
        f"Two-sided p-values and 95 % intervals came from {how['n_draws']:,} bootstrap resamples "
        "of "
        f"{drawn}{seed}, and were not corrected for multiple comparisons."
    )
    if is_phase:
        yield (
            "Log amplitude was regressed on the sine and cosine of phase, and tested by "
            f"{min(how['n_draws'], MOST_SHUFFLES):,} permutations within "
            "blocks of consecutive trials."
        )
    if how["power_trials"]:
        yield (
            "Power was the share of resampled experiments, of "
            f"{spread(how['power_trials'])} trials a condition, in which a rank-sum test gave "
            "p < 0.05."
        )
