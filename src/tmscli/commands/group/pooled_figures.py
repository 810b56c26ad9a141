"""The figures of what ``group`` pools: confusion, features, patterns, spectra and power."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmscli.arrays import Json
from tmscli.commands.contrast.figures import draw_detection
from tmscli.commands.group.result import stored
from tmscli.eeg import montage
from tmscli.plots import drawing
from tmscli.plots.kinds import kind
from tmscli.plots.style import BLACK, BLUE, COLOURS, GREY, LINES, VERMILION
from tmscli.plots.topography import draw_topography
from tmscli.tables.table import Table

CURVES = {
    "spectrum": ("frequencies_hz", "Frequency (Hz)", "Power (unit norm)"),
    "envelope": ("times_s", "Time from the pulse (s)", "Envelope (unit norm)"),
}


def _has(key: str) -> Callable[[Table], bool]:
    return lambda table: bool(stored(table).get(key))


@kind("group-confusion", "Mean confusion matrix", "group", when=_has("confusion"))
def confusion(figure: Figure, table: Table) -> None:
    found = stored(table)["confusion"]
    for axes, own in zip(drawing.panels(figure, len(found), (4.8, 3.7)), found, strict=True):
        notes = [["" if s is None else f"± {s:.1f} SEM" for s in row] for row in own["sem_pct"]]
        drawing.draw_confusion(axes, own["mean_pct"], notes)
        axes.set_title(f"{drawing.short(own['condition'])} (n = {own['n']})".strip())


@kind("group-features", "How often each feature was chosen", "group", when=_has("features"))
def features(figure: Figure, table: Table) -> None:
    shares = {own["condition"]: own["chosen_pct"] for own in stored(table)["features"]}
    drawing.draw_features(figure, shares, "People whose decoder uses it (%)", (0, 100))


def _mapped(table: Table) -> list[Json]:
    found = stored(table)["patterns"]
    return [own for own in found if any(map(montage.has_position, own["channels"]))]


@kind("group-patterns", "Mean spatial patterns", "group", when=lambda table: bool(_mapped(table)))
def patterns(figure: Figure, table: Table) -> None:
    found = _mapped(table)
    every = drawing.panels(figure, 3 * len(found), (3.9, 3.2))
    for index, own in enumerate(found):
        size, phase, alike = every[3 * index : 3 * index + 3]
        draw_topography(size, own["channels"], own["magnitude"], "Magnitude (unit norm)")
        size.set_title(f"{drawing.short(own['condition'])} {own['state']} pattern".strip())
        draw_topography(phase, own["channels"], own["phase_deg"], "Phase lag (°)", phase=True)
        phase.set_title(f"phase behind {drawing.short(own['reference'])}")
        _draw_similarity(alike, own)
    figure.legend(*every[2].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _draw_similarity(axes: Axes, own: Json) -> None:
    places = np.arange(1, len(own["correlations"]) + 1)
    axes.scatter(places, np.sort(own["correlations"]), color=BLUE, label="person")
    axes.axhline(own["r"], color=BLACK, label="mean")
    for null, style, name in (
        ("channel", ":", "shuffled channels"),
        ("pattern", "--", "any pattern"),
    ):
        label = f"95th percentile, {name}"
        axes.axhline(own[f"{null}_null_95th"], color=VERMILION, linestyle=style, label=label)
    axes.set(xlabel="People, in order", ylabel="Correlation with the mean map", xticks=[])
    axes.set_title(f"r = {own['r']:.2f}, n = {len(places)}")


def _with_curves(table: Table) -> list[Json]:
    return [own for own in stored(table)["patterns"] if CURVES.keys() <= own.keys()]


@kind(
    "group-components", "Top components (mean ± SEM)", "group", when=lambda t: bool(_with_curves(t))
)
def components(figure: Figure, table: Table) -> None:
    shown = [(own, curve) for own in _with_curves(table) for curve in CURVES]
    every = drawing.panels(figure, len(shown), (4.5, 3), 2)
    for axes, (own, curve) in zip(every, shown, strict=True):
        axis, x_label, y_label = CURVES[curve]
        for trials, colour, style in (("high", VERMILION, "-"), ("low", BLUE, "--")):
            _draw_band(axes, own[curve][trials], axis, "mean", colour, style, f"{trials} trials")
        title = f"{drawing.short(own['condition'])} {own['state']} component".strip()
        axes.set(xlabel=x_label, ylabel=y_label, title=title)
    figure.legend(*every[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)


@kind("group-spectrum", "Signal-to-noise ratio (mean ± SEM)", "group", when=_has("spectra"))
def spectrum(figure: Figure, table: Table) -> None:
    axes = figure.subplots()
    for index, own in enumerate(stored(table)["spectra"]):
        colour, style = COLOURS[index % len(COLOURS)], LINES[index % len(LINES)]
        name = f" {drawing.short(own['condition'])} (n = {own['n']})"
        _draw_band(axes, own, "frequencies_hz", "snr_db", colour, style, name)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="Frequency (Hz)", ylabel="Power over the aperiodic part (dB)")
    axes.legend()


@kind(
    "group-detection",
    "Chance of detecting the effect",
    "group",
    when=_has("detection"),
    size=(10, 4.2),
)
def detection(figure: Figure, table: Table) -> None:
    found = stored(table)["detection"]
    alone, together = figure.subplots(1, 2)
    for axes, key, test in ((alone, "person", "Rank-sum"), (together, "group", "Signed-rank")):
        curves = {own["condition"]: (own["n_trials"], own[f"{key}_pct"]) for own in found}
        draw_detection(axes, curves, test)
    alone.set_title("within a person, mean of people")
    together.set_title(f"across these {max(own['n'] for own in found)} people")
    figure.legend(*alone.get_legend_handles_labels(), loc="outside right center")


def _draw_band(axes: Axes, curve: Json, x: str, y: str, colour: str, style: str, name: str) -> None:
    mean, sem = np.array(curve[y], dtype=float), np.array(curve["sem"], dtype=float)
    axes.plot(curve[x], mean, color=colour, linestyle=style, label=name)
    axes.fill_between(curve[x], mean - sem, mean + sem, color=colour, alpha=0.2, linewidth=0)
