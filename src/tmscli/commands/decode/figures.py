"""The figures of ``decode``."""

import numpy as np

from tmscli.commands.decode.result import stored
from tmscli.commands.shared import decoder_inputs as inputs
from tmscli.commands.shared.figure_parts import MEP_SIZE
from tmscli.plots import drawing
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLACK, BLUE, VERMILION
from tmscli.stats.ranks import auc
from tmscli.tables.table import Table

MOST_TICKS = 6


@kind("confusion", "Held-out predictions", "decode")
def confusion(sheet: Sheet, table: Table) -> None:
    result = stored(table)
    counts = np.array(result["confusion"])
    notes = [[f"{count} of {sum(row)}" for count in row] for row in counts]
    caution = "" if result["nested"] else " (the best of a search)"
    title = f"Accuracy {100 * result['accuracy']:.1f} %, AUC {result['auc']:.3f}{caution}"
    drawing.draw_confusions(sheet, [(title, 100 * counts / counts.sum(axis=1)[:, None], notes)])


def _has_grid(table: Table) -> bool:
    return {"n_features", "shrinkage", "auc"} <= set(stored(table).get("grid") or ())


@kind("grid", "AUC of each cell of the search", "decode", when=_has_grid)
def grid(sheet: Sheet, table: Table) -> None:
    result, axes = stored(table), sheet.axes()
    counts, shrinkages = result["grid"]["n_features"], result["grid"]["shrinkage"]
    areas = np.array(result["grid"]["auc"], dtype=float).T
    image = axes.imshow(areas, origin="lower", aspect="auto", interpolation="nearest")
    for axis, values in ((axes.xaxis, counts), (axes.yaxis, shrinkages)):
        shown = range(0, len(values), -(-len(values) // MOST_TICKS))
        axis.set_ticks(
            shown, [f"{values[index]:.{2 if values[index] < 1 else 6}g}" for index in shown]
        )
    best = counts.index(result["n_features"]), shrinkages.index(result["shrinkage"])
    label = f"saved model: k = {result['n_features']}, λ = {result['shrinkage']:.2g}"
    star = {"markersize": 11, "markeredgecolor": BLACK, "clip_on": False}
    axes.plot(*best, "*", color="white", label=label, **star)  # type: ignore[arg-type]
    tuned = f"nested AUC {result['auc']:.3f}" if result["nested"] else "which is optimistic"
    axes.set(xlabel="Number of features k", ylabel="Shrinkage λ")
    axes.set_title(f"Best cell {areas.max():.3f}, {tuned}")
    sheet.colour_bar([axes], image, "Mean AUC of the folds")


def _has_features(table: Table) -> bool:
    result = stored(table)
    return "features" in result and all(name in table for name in result["procedure"]["columns"])


@kind("feature-maps", "Features in high and low trials", "decode", ("label",), _has_features)
def feature_maps(sheet: Sheet, table: Table) -> None:
    result = stored(table)
    trials = inputs.labelled_trials(table, result["procedure"])
    names = inputs.feature_names(table, result["procedure"]["columns"])
    effects = np.nan_to_num(auc(trials.eeg_features.T, trials.outcomes.labels) - 0.5)
    top, values = max(float(np.abs(effects).max()), 0.01), dict(zip(names, effects, strict=True))
    label = "AUC − 0.5 (above 0: larger in high trials)"
    drawing.draw_features(sheet, {"": values}, label, (-top, top), result["features"])


def _has_meps(table: Table) -> bool:
    return stored(table).get("mep_modulation_pct") is not None and (
        inputs.read_meps(table) is not None
    )


@kind("states", "MEPs by predicted state", "decode", ("predicted", "label"), _has_meps)
def states(sheet: Sheet, table: Table) -> None:
    result, axes, meps = stored(table), sheet.axes((5, 3.8)), inputs.read_meps(table)
    assert meps is not None
    used = table.kept() & ~table.is_null("label") & np.isfinite(meps)
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(table))
    for state, colour in enumerate((BLUE, VERMILION)):
        rows = used & (table.numbers("predicted") == state)
        axes.plot(state + jitter[rows], meps[rows], ".", color=colour, alpha=0.5, markeredgewidth=0)
        mean = (result["mep_high_uv"] if state else result["mep_low_uv"]) or np.nan
        axes.hlines(mean, state - 0.3, state + 0.3, BLACK, zorder=3, label="" if state else "mean")
    axes.set_xticks([0, 1], ["low", "high"])
    axes.set(xlabel="Predicted state of held-out trials", ylabel=MEP_SIZE, xlim=(-0.6, 1.6))
    axes.set_title(f"Mean MEP {result['mep_modulation_pct']:+.1f} % in trials predicted high")
