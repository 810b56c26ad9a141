import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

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
    def hostile(sheet, table):
        sheet.axes().set_xlabel("$\\frac{<b>$ &\x1b")

    assert "$\\frac{<b>$ &?" in svg_text(rendering.render(hostile, Table(), "svg")[0])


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


@pytest.mark.parametrize("channels", [["C3"], ["C3", "Cz", "P9"], *CAPS.values()], ids=len)
def test_a_map_is_a_disc_that_holds_every_electrode(channels):
    channels, figure = list(filter(montage.has_position, channels)), Figure(figsize=(2, 2))
    axes = figure.subplots()
    image = draw_topography(axes, channels, np.ones(len(channels)), limits=(0, 2))
    figure.savefig(png := io.BytesIO())
    red, green, _ = np.asarray(Image.open(png), dtype=int)[::-1, :, :3].transpose(2, 0, 1)
    coloured = green - red > 30
    centre, edge = axes.transData.transform([[0, 0], [image.get_extent()[1], 0]])
    rows, columns = np.indices(coloured.shape) + 0.5
    distance = np.hypot(columns - centre[0], rows - centre[1]) / (edge - centre)[0]
    assert not coloured[distance > 1.02].any()
    assert coloured[(distance > 0.93) & (distance < 0.96)].mean() > 0.9
    assert np.hypot(*montage.flatten(montage.positions(channels)).T).max() < image.get_extent()[1]


@pytest.fixture(scope="module")
def summary(run):
    rows = "".join(f"{m},{t},{len(t)}00\n" for m in "ABCDE" for t in ("post10", "post2", "pre"))
    sheet = f"muscle,time,mep_uv\n{rows}".encode()
    return lambda *by: run("summarize", *(f"--by={name}" for name in by), stdin=sheet)


def test_a_file_has_the_size_that_was_asked_for(run, summary, tmp_path):
    for name in ("x.png", "x.svg", "x.pdf"):
        run("plot", "--size", "85mm", "6cm", "-o", tmp_path / name, stdin=summary("time"))
    points = pytest.approx([85 / 25.4 * 72, 60 / 25.4 * 72], abs=0.001)
    svg, pdf = ElementTree.parse(tmp_path / "x.svg").getroot(), (tmp_path / "x.pdf").read_bytes()
    assert [float(svg.get(side).removesuffix("pt")) for side in ("width", "height")] == points
    assert list(map(float, re.search(rb"MediaBox \[ 0 0 (\S+) (\S+)", pdf).groups())) == points
    assert b"/FontFile2" in pdf  # text in a TrueType font, not outlines
    assert Image.open(tmp_path / "x.png").size == (1004, 709)
    run("plot", "--size", 4, 3, "--dpi", 75, "-o", tmp_path / "x.png", stdin=summary("time"))
    assert Image.open(tmp_path / "x.png").size == (300, 225)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], ["pre", "post2", "post10", "Means by condition"]),
        (["--order", "Post10", "--title", "$a^$ <b>"], ["post10", "pre", "post2", "$a^$ <b>"]),
        (["--order", "post2,post10,pre", "--title", ""], ["post2", "post10", "pre"]),
    ],
)
def test_order_and_title(run, summary, tmp_path, options, expected):
    run("plot", *options, "-o", tmp_path / "x.svg", stdin=summary("time"))
    texts = svg_text((tmp_path / "x.svg").read_bytes())
    assert [text for text in texts if re.match(r"pre|post|Means|\$", text)] == expected


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--order pre,during -o x.png", 1, "during is not .* pre, post2, post10$"),
        ("--order during -o x.html", 1, "during is not .* the report"),
        ("--size 85 60 -o x.png", 2, "85mm"),
        ("--size 3 nan -o x.png", 2, "not a length"),
        ("--size 3 3 -o x.html", 2, "drop --size"),
        ("--title x --list", 2, "drop --title"),
        ("--dpi 300 -o x.pdf", 1, "drop --dpi"),
        ("--size 50 50 --dpi 2400 -o x.png", 1, "too many pixels"),
    ],
)
def test_looks_that_cannot_apply(fails, summary, tmp_path, monkeypatch, options, status, words):
    monkeypatch.chdir(tmp_path)
    assert re.search(words, fails("plot", *options.split(), stdin=summary("time"), status=status))
    assert not list(tmp_path.iterdir())


def test_an_order_needs_conditions(fails, tables, tmp_path):
    message = fails("plot", "--order=a", "-o", tmp_path / "x.png", stdin=tables["spatial-filter"])
    assert "drop --order" in message


@pytest.mark.slow
def test_panels_go_on_to_further_pages(run, fails, summary, tmp_path):
    source, first, second = (tmp_path / name for name in ("t.parquet", "x.svg", "x-page2.svg"))
    source.write_bytes(summary("muscle", "time").stdout)
    command = "plot", source, "--size", "85mm", "85mm", "--order", "E", "-o"
    second.symlink_to(source)
    assert "also an input" in fails(*command, first, status=2)
    second.unlink()
    second.mkdir()
    assert "cannot write" in fails(*command, first)
    assert sorted(tmp_path.iterdir()) == [source, second]
    second.rmdir()
    assert str(second) in run(*command, first).stderr
    texts = svg_text(first.read_bytes()) + svg_text(second.read_bytes())
    assert [text[0] for text in texts if text.endswith("n = 1")] == list("EABCD")
    run(*command, tmp_path / "x.pdf")
    assert b"/Count 2 " in (tmp_path / "x.pdf").read_bytes()


def test_text_that_cannot_be_shown_draws_a_warning(run, summary, tmp_path):
    options = (
        "--size",
        1,
        1,
        "--title",
        "前 and a title that leaves no room on so small a page " * 2,
    )
    told = run("plot", *options, "-o", tmp_path / "x.png", stdin=summary()).stderr
    assert "font lacks 前" in told
    assert "larger --size" in told
