"""The figures of decoders and groups, and the report."""

import base64
import re
from html.parser import HTMLParser
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tmscli
from tmscli.commands.plot import catalogue
from tmscli.plots import fitting, rendering
from tmscli.plots.layout import Layout
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.table import Table

pytestmark = pytest.mark.slow
MARKUP = '<script>alert(1)</script><img src=x onerror=alert(2)> "$a^$" &amp;'


def drawn(table, name):
    """The axes of all the figure's pages."""
    with rendering.drawn(catalogue.choose(table, name), table, Layout()) as sheet:
        assert all(fitting.fit(sheet, page, "") for page in sheet.pages)
    return [axes for page in sheet.pages for axes in page.figure.axes]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_people_are_drawn_pre_before_post(run):
    rows = (f"p{n},{when},{n + len(when)}\n" for n in range(4) for when in ("post", "pre"))
    table = run("group", stdin=f"person,condition,mep_uv\n{''.join(rows)}".encode()).table
    assert [tick.get_text() for tick in drawn(table, "people")[0].get_xticklabels()] == [
        "pre",
        "post",
    ]


def test_a_decoders_figures_show_its_numbers(people):
    table = read_table(people[0])
    decoded, tested = table.results["decode"], table.results["permtest"]
    grid = drawn(table, "grid")[0]
    shown = grid.images[0].get_array()
    assert shown.T.tolist() == decoded["grid"]["auc"]
    column, row = grid.lines[0].get_xydata()[0].astype(int)
    assert shown[row, column] == shown.max()
    null = drawn(table, "null")[0]
    assert sum(bar.get_height() for bar in null.patches) == 19
    assert [line.get_xdata()[0] for line in null.lines] == [tested["null_95th"], tested["observed"]]
    low_called_high = drawn(table, "confusion")[0].texts[1]
    assert low_called_high.get_position() == (1, 0)
    assert f"{decoded['confusion'][0][1]} of 60" in low_called_high.get_text()
    high = drawn(table, "states")[0].lines[1].get_ydata()
    assert high.mean() == pytest.approx(decoded["mep_high_uv"])


def test_the_feature_map_peaks_on_the_side_of_the_link(people):
    for person, side in ((0, -1), (3, 1)):
        field = drawn(read_table(people[person]), "feature-maps")[0].images[0].get_array()
        middle = field[len(field) // 2].filled(-1)
        assert np.sign(middle.argmax() - len(middle) / 2) == side


def test_every_feature_without_a_place_is_a_bar():
    x = np.random.default_rng(0).normal(size=(45, 60))
    columns = {f"x{index}": column for index, column in enumerate(x)} | {"label": 1 * (x[2] > 0)}
    panels = drawn(tmscli.decode(Table(columns), features="x*"), "feature-maps")
    names = [label.get_text() for axes in panels for label in axes.get_yticklabels()]
    assert (names[0], panels[0].patches[0].get_width()) == ("x2", 0.5)
    assert set(names) == set(columns) - {"label"}


def study(people):
    """Pre and post in two muscles; the first person's FDI has no post."""
    rng = np.random.default_rng(0)
    cells = [*product(range(people), ("FDI", "APB"), ("post", "pre"))][people > 1 :] * 5
    trials = pd.DataFrame(cells, columns=["person", "muscle", "time"])
    return trials.assign(mep_mv=rng.lognormal(0, 0.5, len(trials)))


@pytest.mark.parametrize("form", [{"by": ["person", "muscle", "time"]}, {"wide": "time"}])
@pytest.mark.parametrize("kind", ["summary", "summary-ratio"])
def test_a_summary_shows_each_person_and_their_mean_and_sd(form, kind):
    trials = study(4)
    summary = tmscli.summarize(trials, **{"by": ["person", "muscle"]} | form, control="pre")
    for axes, muscle in zip(drawn(summary, kind), ("APB", "FDI"), strict=True):
        means = 1000 * trials[trials.muscle == muscle].pivot_table("mep_mv", "person", "time")
        means = means[["pre", "post"]].div(1 if kind == "summary" else means["pre"], axis=0)
        assert np.allclose([line.get_ydata() for line in axes.lines[:4]], means, equal_nan=True)
        bars = np.array(axes.collections[0].get_segments())[..., 1].T
        assert np.allclose(bars, [means.mean() - means.std(), means.mean() + means.std()])
        assert axes.get_title() == {"APB": "APB, n = 4", "FDI": "FDI, n = 3 to 4"}[muscle]


def test_one_persons_summary_shows_the_spread_of_trials():
    trials = study(1)
    [axes] = drawn(tmscli.summarize(trials, by=["person", "time"]), None)
    sizes = 1000 * trials.groupby("time").mep_mv.agg(["mean", "std"]).loc[["pre", "post"]]
    tops = np.array(axes.collections[0].get_segments())[:, 1, 1]
    assert np.allclose(tops, sizes["mean"] + sizes["std"])
    assert (axes.get_ylabel(), axes.get_title()) == ("MEP, peak to peak (µV)", "Person 0, n = 10")


def test_a_groups_figures_show_its_numbers(run, people):
    table = run("group", "--generalize", "people", *people[:3], "-n", 2, "--jobs", 1).table
    study = table.results["group"]["generalization"]
    observed, null, _ = drawn(table, None)
    assert observed.images[0].get_array().tolist() == study["auc"]
    assert null.images[0].get_array().tolist() == study["null_mean"]
    assert observed.get_ylabel() == "Trained on (person)"
    axes = drawn(table, "people")[0]
    assert axes.collections[0].get_offsets()[:, 1].tolist() == table["auc"].tolist()


def test_the_report_holds_every_figure_and_needs_nothing_else(run, people, tmp_path):
    group, path = tmp_path / "group.parquet", tmp_path / "report.html"
    run("group", *people, "-o", group)
    run("plot", group, people[0], "-o", path)
    page = Page(path)
    kinds = [kind for own in (group, people[0]) for kind in catalogue.kinds_for(read_table(own))]
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert [image["alt"] for image in images] == [kind.title for kind in kinds]
    for image in images:
        assert base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))[1:4] == b"PNG"
    assert not re.search(r"href|url\(|@import|https?:", path.read_text())
    assert "4 of 5 significant" in page.text
    assert "better than chance" in page.text


def test_users_text_stays_text_in_the_report(run, tmp_path):
    source, path = tmp_path / "<b>sheet.parquet", tmp_path / "<i>report.html"
    columns = {"person": [MARKUP, "b"] * 2, "condition": [MARKUP] * 2 + ["\x1b[2J"] * 2}
    write_table(Table(columns | {MARKUP: [1.0, 2, 4, np.inf]}), source)
    source.write_bytes(run("group", source).stdout)
    run("plot", source, "-o", path)
    page = Page(path)
    tags = [tag for tag, _ in page.tags]
    assert not {"script", "b", "i"}.intersection(tags)
    assert tags.count("img") == 1
    assert page.text.count(MARKUP) >= 6  # in the warning, the summary, the header and the cells
    assert "<b>sheet" in page.text
    assert "\x1b" not in page.text


def test_wrong_use_of_the_report_is_named(fails, people, sheet, tmp_path):
    page = tmp_path / "report.html"
    assert "drop --kind" in fails("plot", people[0], "--kind", "null", "-o", page, status=2)
    assert "one table" in fails("plot", *people, "-o", tmp_path / "x.png", status=2)
    assert "no results" in fails("plot", sheet(x=[1]), "-o", page)
    assert not page.exists()


def test_the_manual_lists_every_figure():
    text = (Path(__file__).parents[2] / "docs" / "figures.md").read_text()
    assert set(re.findall(r"^\| `([a-z][a-z-]+)` \|", text, re.MULTILINE)) == set(
        catalogue.all_kinds()
    )
