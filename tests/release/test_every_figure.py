"""Every figure, at its own size and in a journal's column, with long names for all it names."""

import itertools
import re
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import tmscli
from tmscli.commands.plot import catalogue

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.errors.TmscliWarning")
TIMES = ["baseline before the intervention", "post_intermittent_theta_burst_30min"]
COLUMN = ("85mm", "60mm")


def doses(people, times, levels=(40, 50, 60, 70)):
    cells = [*itertools.product(people, times, levels)] * 6
    trials = pd.DataFrame(cells, columns=["person", "time", "intensity_pct"])
    noise = np.random.default_rng(len(cells)).lognormal(0, 0.4, len(trials))
    return trials.assign(mep_uv=noise * 2000 / (1 + np.exp((58 - trials.intensity_pct) / 4)))


@pytest.fixture(scope="module")
def tables(tmp_path_factory, run):
    """A table for each kind of figure."""
    folder = tmp_path_factory.mktemp("figures")
    rest, people = folder / "rest.vhdr", [f"sub-{name}" for name in ("A" * 24, "second", "third")]
    tmscli.simulate(pulses=0, duration=60, sfreq=500, output=rest)
    made, log = defaultdict(list), folder / "hunt.csv"
    for seed, person in enumerate(people):
        path = folder / f"{person}.vhdr"
        tmscli.simulate(pulses=60, sfreq=1000, seed=seed, output=path)
        trials = tmscli.label(tmscli.mep(path, emg="FDI"))
        for name, table in {
            "lda": tmscli.decode(tmscli.features(trials, band=(8, 12))),
            "csp": tmscli.decode(tmscli.features(trials, kind="analytic")),
            "spectrum": tmscli.spectrum(rest, spatial=["hjorth:C3", "C3:FC1,FC5,CP1,CP5"]),
            "contrast": tmscli.contrast(
                doses([person], TIMES, [50 + seed]), by="time", n=100, power_trials=[5, 10]
            ),
        }.items():
            made[name].append(folder / f"{person}_{name}.parquet")
            tmscli.write_table(table, made[name][-1])
    curves, by = doses(people[:2], TIMES), ["person", "time"]
    rng = np.random.default_rng(0)
    linked = pd.DataFrame(
        {f"power_{at}_alpha": rng.lognormal(size=100) for at in ("C3", "F4", "Oz")}
    )
    linked["mep_uv"] = linked["power_C3_alpha"] * rng.lognormal(6, 0.3, 100)
    candidates = [
        tmscli.permtest(made["lda"][0], n=19, jobs=1),
        *(tmscli.read_table(made[name][0]) for name in ("csp", "spectrum")),
        tmscli.decode(tmscli.label(linked), method="bayes"),
        tmscli.spatial_filter(rest, method="lcmv", snr_map=True),
        tmscli.phase_sim(rest, method=["learned", "echt"]),
        tmscli.iocurve(curves, by=by, n=0),
        tmscli.threshold(curves, by="time"),
        tmscli.contrast(curves, by="time", n=100, power_trials=5),
        tmscli.contrast(linked.assign(phase_deg=rng.uniform(0, 360, 100)), n=100),
        tmscli.summarize(curves, by=by, control=TIMES[0]),
        run("hunt", "--manual", "--pulses=4", "--log-file", log, stdin=b"n\ny\nn\ny\n").table,
        tmscli.group(made["contrast"]),
        *(tmscli.group(made[name]) for name in ("lda", "csp")),
        tmscli.group(made["spectrum"], correlate=("band_snr_db", "median_stable_s")),
        tmscli.group(made["lda"], generalize="people", n=2, jobs=1),
    ]
    return {kind.name: table for table in candidates[::-1] for kind in catalogue.kinds_for(table)}


@pytest.fixture
def lettered(monkeypatch, tmp_path):
    """Plot, check each text where Matplotlib drew it, and return the texts of all the pages."""
    pages, draw = defaultdict(dict), Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            place = text.get_window_extent(renderer).frozen(), text.figure.bbox.frozen()
            pages[text.figure][text] = text.get_text(), text.get_fontsize(), *place

    def plot(table, **options):
        monkeypatch.setattr(Text, "draw", record)
        tmscli.plot(table, output=tmp_path / "figure.png", dpi=100, **options)
        for page in pages.values():
            for words, points, box, paper in page.values():
                assert (box.min >= 0).all() and (box.max <= paper.max).all(), words
                assert points >= 6, words
            for (a, _, first, _), (b, _, second, _) in itertools.combinations(page.values(), 2):
                assert not first.padded(-0.25).overlaps(second.padded(-0.25)), (a, b)
        return [words for page in pages.values() for words, *_ in page.values()]

    return plot


@pytest.mark.parametrize("size", [None, COLUMN], ids=["default", "column"])
@pytest.mark.parametrize("kind", catalogue.all_kinds())
def test_labels_are_plain_whole_and_apart(tables, lettered, kind, size):
    texts = lettered(tables[kind], kind=kind, size=size)
    assert len(texts) > 1
    assert not re.findall(r"\w+_(?:uv|pct|ms|hz|db|deg|s)\b|\$|\bnan\b|None", " ".join(texts))


@pytest.mark.parametrize("command", ["summarize", "contrast", "threshold"])
def test_no_condition_is_left_out(lettered, command):
    times = [f"post{minutes}min" for minutes in range(26)]
    trials = doses(["anna"], ["pre", *times], [50])
    table = getattr(tmscli, command)(
        trials, by="time", **({"n": 100} if command == "contrast" else {})
    )
    found = re.findall(r"post\d+min", " ".join(lettered(table, size=COLUMN)))
    assert set(found) == set(times)


def test_no_panel_is_left_out(lettered):
    people = [f"sub-{number:02}" for number in range(17)]
    texts = lettered(tmscli.iocurve(doses(people, ["pre"]), by=["person", "time"], n=0))
    assert [text for text in texts if text in people] == people
