from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from tmscli.commands.plot import catalogue
from tmscli.eeg import montage
from tmscli.plots import kinds, rendering
from tmscli.plots.topography import draw_topography
from tmscli.simulation.caps import CAPS
from tmscli.tables.table import Table


@pytest.fixture(scope="module")
def tables(run, resting):
    return {name: run(name, resting["path"]) for name in ("spectrum", "spatial-filter")}


def svg_text(data):
    return list(ElementTree.fromstring(data).itertext())


@pytest.mark.parametrize(
    ("command", "kind", "label"),
    [
        ("spectrum", None, "Power (µV²/Hz)"),
        ("spectrum", "phase-slips", "Length of a stable period (s)"),
        ("spatial-filter", None, "C3"),
        ("spatial-filter", "sensitivity", "z, upward (mm)"),
    ],
)
def test_each_figure_is_drawn_and_labelled(run, tables, tmp_path, command, kind, label):
    run(
        "plot", *(["--kind", kind] if kind else []), "-o", tmp_path / "x.svg", stdin=tables[command]
    )
    texts = svg_text((tmp_path / "x.svg").read_bytes())
    assert label in texts
    assert not any("$" in text for text in texts)


@pytest.mark.parametrize(
    ("suffix", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_a_figure_repeats_byte_for_byte(run, tables, tmp_path, suffix, magic):
    first, second = paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        run("plot", "--kind", "phase-slips", "-o", path, stdin=tables["spectrum"])
    assert first.read_bytes() == second.read_bytes()
    assert first.read_bytes().startswith(magic)


def test_users_text_stays_text():
    @kinds.kind("test", "Test")
    def hostile(figure, table):
        figure.subplots().set_xlabel("$\\frac{<b>$ &\x1b")

    assert "$\\frac{<b>$ &?" in svg_text(rendering.render(hostile, Table(), "svg"))


def test_the_default_is_the_latest_result(tables):
    table = tables["spectrum"].table
    other = tables["spatial-filter"].table
    table["channel"], table["weight"] = np.full(len(table), "C3"), np.ones(len(table))
    table.results.update(other.results)
    table.meta["history"] += other.meta["history"]
    assert catalogue.choose(table).name == "filter"
    table.meta["history"].reverse()
    assert catalogue.choose(table).name == "spectrum"


def test_figures_are_listed_and_others_refused(run, fails, tables, tmp_path):
    listed = run("plot", "--list", stdin=tables["spectrum"]).text
    assert [line.split()[0] for line in listed.splitlines()] == ["spectrum", "phase-slips"]
    to = ("-o", tmp_path / "x.png")
    assert "result of spatial-filter" in fails(
        "plot", "--kind=filter", *to, stdin=tables["spectrum"]
    )
    assert "no figure suits" in fails("plot", *to, stdin=b"a\n1\n")
    assert "no --kind pie" in fails("plot", "--kind=pie", *to, status=2)
    assert "-o FILE" in fails("plot", status=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("phase", [False, True])
def test_a_map_shows_each_value_at_its_electrode(phase):
    points = montage.flatten(montage.positions(CAPS["30"]))
    values = 180 + 40 * points[:, 0] + 20 * points[:, 1]
    image = draw_topography(Figure().subplots(), CAPS["30"], values, phase=phase)
    field, radius = image.get_array(), image.get_extent()[1]
    columns, rows = np.round((points.T / radius + 1) / 2 * (len(field) - 1)).astype(int)
    assert field[rows, columns].filled(np.nan) % 360 == pytest.approx(values, abs=1)
    assert points[CAPS["30"].index("F3")] @ [[1, 0], [0, -1]] == pytest.approx(
        [-0.43, -0.53], abs=0.05
    )
