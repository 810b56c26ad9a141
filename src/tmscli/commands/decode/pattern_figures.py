"""The figures of ``decode --method acsp`` and ``csp``."""

from itertools import product

from tmscli.arrays import Json
from tmscli.commands.decode.result import stored
from tmscli.eeg import montage
from tmscli.plots.drawing import STATES, band_name
from tmscli.plots.kinds import kind
from tmscli.plots.sheet import Sheet
from tmscli.plots.topography import LEAST_HEAD, draw_topography, name_electrodes
from tmscli.tables.table import Table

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


@kind("patterns", "Spatial patterns", "decode", when=_has_places)
def maps(sheet: Sheet, table: Table) -> None:
    found = _patterns(table)
    sheet.title = f"Spatial patterns, {band_name(found['band'])}"
    panels = sheet.panels(4, (3.9, 3.2), 2, in_rows=True, least=LEAST_HEAD)
    for state, left, right in zip(STATES, panels[::2], panels[1::2], strict=True):
        pattern, channels = found[state], found["channels"]
        magnitude, reference = pattern["magnitude"], pattern["reference"]
        draw_topography(left, channels, magnitude, "Magnitude (relative)", (0, max(magnitude)))
        name_electrodes(sheet, left, channels, magnitude)
        lag = f"Phase behind {reference} (°)"
        draw_topography(right, channels, pattern["phase_deg"], lag, phase=True, ringed=[reference])
        for axes in (left, right):
            axes.set_title(f"{state.capitalize()} component")


@kind("components", "Components on held-out trials", "decode", when=_has_curves)
def curves(sheet: Sheet, table: Table) -> None:
    found, panels = _patterns(table), sheet.panels(4, (4.2, 2.7), 2, in_rows=True)
    for axes, (component, curve) in zip(panels, product(STATES, CURVES), strict=True):
        across, key, x_label, y_label = curve
        for state, (colour, line) in STATES.items():
            values = found[component][key][state]
            axes.plot(found[across], values, line, color=colour, label=f"{state} trials")
        axes.set(title=f"{component.capitalize()} component", xlabel=x_label, ylabel=y_label)
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
