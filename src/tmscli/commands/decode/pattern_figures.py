"""The figures of ``decode --method acsp`` and ``csp``."""

from matplotlib.figure import Figure

from tmscli.arrays import Json
from tmscli.commands.decode.result import stored
from tmscli.eeg import montage
from tmscli.plots.kinds import kind
from tmscli.plots.style import BLACK, BLUE, VERMILION
from tmscli.plots.topography import draw_topography
from tmscli.tables.table import Table

COLOURS = {"high": VERMILION, "low": BLUE}
CURVES = (
    ("times_s", "envelope_uv", "Time from the pulse (s)", "Envelope (µV)"),
    ("frequencies_hz", "spectrum_uv2_hz", "Frequency (Hz)", "Power (µV²/Hz)"),
)


def _patterns(table: Table) -> Json:
    return dict(stored(table).get("patterns") or {})


def _has_places(table: Table) -> bool:
    return any(map(montage.has_position, _patterns(table).get("channels", ())))


def _has_curves(table: Table) -> bool:
    return bool(_patterns(table).get("times_s"))


@kind("patterns", "Spatial patterns", "decode", when=_has_places, size=(8.4, 7))
def maps(figure: Figure, table: Table) -> None:
    found = _patterns(table)
    figure.suptitle(f"Spatial patterns, {found['band'].replace('hz', ' Hz').replace('_', ' ')}")
    for name, (left, right) in zip(COLOURS, figure.subplots(2, 2), strict=True):
        pattern, channels = found[name], found["channels"]
        limits = (0, max(pattern["magnitude"]))
        draw_topography(left, channels, pattern["magnitude"], "Magnitude", limits, names=True)
        left.set_title(f"{name.capitalize()} component: magnitude")
        draw_topography(right, channels, pattern["phase_deg"], "Lag (°)", phase=True)
        right.set_title(f"Phase behind {pattern['reference']}")
        if montage.has_position(pattern["reference"]):
            place = montage.flatten(montage.positions([pattern["reference"]]))
            right.plot(*place.T, "o", color=BLACK, markeredgecolor="white")


@kind("components", "Components on held-out trials", "decode", when=_has_curves, size=(8.4, 6))
def curves(figure: Figure, table: Table) -> None:
    found, panels = _patterns(table), figure.subplots(2, 2, sharex="col")
    for component, row in zip(COLOURS, panels, strict=True):
        for axes, (across, key, xlabel, ylabel) in zip(row, CURVES, strict=True):
            for name, colour in COLOURS.items():
                values = found[component][key][name]
                axes.plot(found[across], values, color=colour, label=f"{name} trials")
            axes.set(title=f"{component.capitalize()} component", xlabel=xlabel, ylabel=ylabel)
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    panels[0, 1].legend()
