"""The figures of what ``group`` pools: confusion, features, patterns, spectra and power."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from tmscli.arrays import Json
from tmscli.commands.group.result import stored
from tmscli.commands.shared.figure_parts import in_order, name_of
from tmscli.eeg import montage
from tmscli.plots import drawing
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import BLACK, BLUE, COLOURS, LINES, VERMILION
from tmscli.plots.topography import draw_topography
from tmscli.tables.table import Table

CURVES = {
    "spectrum": ("frequencies_hz", "Frequency (Hz)", "Power (normalised)"),
    "envelope": ("times_s", "Time from the pulse (s)", "Envelope (normalised)"),
}


def _has(key: str) -> Callable[[Table], bool]:
    return lambda table: bool(stored(table).get(key))


def _by_condition(sheet: Sheet, records: list[Json]) -> list[Json]:
    return in_order(sheet, records, lambda record: [record["condition"]])


def _counted(record: Json) -> str:
    return name_of([record["condition"], f"{record['n']} people"])


def _component(record: Json, what: str) -> str:
    return name_of([record["condition"], f"{record['state'].capitalize()} {what}"])


@kind("group-confusion", "Mean confusion matrix", "group", when=_has("confusion"))
def confusion(sheet: Sheet, table: Table) -> None:
    matrices = []
    for record in _by_condition(sheet, stored(table)["confusion"]):
        notes = [["" if s is None else f"± {s:.1f} SEM" for s in row] for row in record["sem_pct"]]
        matrices.append((_counted(record), record["mean_pct"], notes))
    drawing.draw_confusions(sheet, matrices)


@kind("group-features", "How often each feature was chosen", "group", when=_has("features"))
def features(sheet: Sheet, table: Table) -> None:
    found = _by_condition(sheet, stored(table)["features"])
    shares = {record["condition"]: record["chosen_pct"] for record in found}
    drawing.draw_features(sheet, shares, "People whose decoder uses it (%)", (0, 100))


def _mapped(table: Table) -> list[Json]:
    found = stored(table)["patterns"]
    return [record for record in found if any(map(montage.has_position, record["channels"]))]


@kind("group-patterns", "Mean spatial patterns", "group", when=lambda table: bool(_mapped(table)))
def patterns(sheet: Sheet, table: Table) -> None:
    found = _by_condition(sheet, _mapped(table))
    panels = sheet.panels(3 * len(found), (3.6, 2.8), in_rows=True, least=(18, 14))
    for index, record in enumerate(found):
        size, phase, alike = panels[3 * index : 3 * index + 3]
        channels, name = record["channels"], _component(record, "pattern")
        draw_topography(size, channels, record["magnitude"], "Magnitude (normalised)")
        lag = f"Phase behind {record['reference']} (°)"
        draw_topography(phase, channels, record["phase_deg"], lag, phase=True)
        _draw_similarity(alike, record)
        size.set_title(name)
        phase.set_title(name)
        alike.set_title(f"{name}: r = {record['r']:.2f}")


def _draw_similarity(axes: Axes, record: Json) -> None:
    places = np.arange(len(record["correlations"]))
    axes.scatter(places, np.sort(record["correlations"]), color=BLUE, label="person")
    axes.axhline(record["r"], color=BLACK, label="mean")
    for null, style, name in (
        ("channel", ":", "shuffled channels"),
        ("pattern", "--", "any pattern"),
    ):
        label = f"95th percentile, {name}"
        axes.axhline(record[f"{null}_null_95th"], color=VERMILION, linestyle=style, label=label)
    axes.set(xlabel=f"{len(places)} people, in order", xticks=[])
    axes.set_ylabel("Correlation with the mean map")


def _with_curves(table: Table) -> list[Json]:
    return [record for record in stored(table)["patterns"] if CURVES.keys() <= record.keys()]


@kind(
    "group-components", "Top components (mean ± SEM)", "group", when=lambda t: bool(_with_curves(t))
)
def components(sheet: Sheet, table: Table) -> None:
    found = _by_condition(sheet, _with_curves(table))
    shown = [(record, curve) for record in found for curve in CURVES]
    panels = sheet.panels(len(shown), (4.2, 2.7), 2, in_rows=True, least=(17, 13))
    for axes, (record, curve) in zip(panels, shown, strict=True):
        across, x_label, y_label = CURVES[curve]
        for state, (colour, line) in drawing.STATES.items():
            x, mean, sem = (record[curve][state][part] for part in (across, "mean", "sem"))
            drawing.draw_band(axes, x, mean, sem, f"{state} trials", color=colour, linestyle=line)
        axes.set(xlabel=x_label, ylabel=y_label, title=_component(record, "component"))


@kind("group-spectrum", "Signal-to-noise ratio (mean ± SEM)", "group", when=_has("spectra"))
def spectrum(sheet: Sheet, table: Table) -> None:
    found = _by_condition(sheet, stored(table)["spectra"])
    for run in sheet.series(list(map(_counted, found))):
        axes = sheet.axes()
        for record, colour, line in zip(found[run], COLOURS, 2 * LINES, strict=False):
            x, mean, sem = (record[part] for part in ("frequencies_hz", "snr_db", "sem"))
            drawing.draw_band(axes, x, mean, sem, _counted(record), color=colour, linestyle=line)
        axes.axhline(0, **drawing.GUIDE)
        axes.set(xlabel="Frequency (Hz)", ylabel="Power over the aperiodic part (dB)")


@kind("group-detection", "Chance of detecting the effect", "group", when=_has("detection"))
def detection(sheet: Sheet, table: Table) -> None:
    found = _by_condition(sheet, stored(table)["detection"])
    names = [name_of([record["condition"]]) for record in found]
    views = (
        ("person_pct", "Rank-sum", "Within a person, mean of people"),
        ("group_pct", "Signed-rank", f"Across these {max(each['n'] for each in found)} people"),
    )
    for run in sheet.series(names):
        for axes, (key, test, title) in zip(sheet.panels(2, (4.5, 3.7)), views, strict=True):
            curves = [(n, r["n_trials"], r[key]) for n, r in zip(names, found, strict=True)]
            drawing.draw_detection(axes, curves[run], test)
            axes.set_title(title)
