"""The review page in Chromium, from keys and clicks to the table that ``mep --edits`` gives."""

import csv

import numpy as np
import pytest
from browser import chromium
from emg.conftest import Emg
from selenium.webdriver import Keys

import tmscli

pytestmark = [
    pytest.mark.xdist_group("browser"),  # one browser for all
    pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning"),
]
MARKUP = "</script><img src=x onerror=\"document.title='ran'\"><!--$script"
FORMULA = '=1+1,"µ";@SUM(A1)'


@pytest.fixture(scope="module")
def browser(tool, tmp_path_factory):
    with chromium(tool("chromium"), tool("chromedriver"), tmp_path_factory.mktemp("saved")) as page:
        yield page


@pytest.fixture
def page(browser):
    yield browser
    browser.driver.execute_script("localStorage.clear()")
    assert browser.driver.get_log("browser") == []  # no error, and no request that was blocked


@pytest.fixture
def review(run, tmp_path):
    """Write the page of a table, and return its path."""

    def write(table, name="page"):
        tmscli.review(table, output=tmp_path / f"{name}.html")
        return tmp_path / f"{name}.html"

    return write


@pytest.fixture
def mep(run, tmp_path):
    """Measure twelve trials: 3 has an active baseline, 7 a late MEP, and 12 no signal."""
    sweeps = Emg(tmp_path / "emg.npz", 100.0 * np.arange(5, 17))
    sweeps.uv[2, :400] *= 40
    sweeps.uv[6] = np.roll(sweeps.uv[6], 30)
    sweeps.uv[11] = 0
    return lambda *flags: run("mep", *sweeps.saved(), *flags).table


def rejected(table):
    rows = ~table.kept()
    return dict(zip(table["trial"][rows].tolist(), table["reason"][rows].tolist(), strict=True))


def test_keys_and_clicks_become_the_table(page, review, mep):
    before = mep()
    page.open(review(before))
    assert page.text("number") == "Trial 7"
    assert "the onset is unusually late" in page.text("doubts")
    assert f"{before['mep_uv'][6]:.0f} µV" in page.text("measures")
    assert not page.text("unsaved")
    page.press("a", holding=Keys.SHIFT)
    page.press("aad" + Keys.RIGHT)
    assert (page.text("number"), page.text("status")) == ("Trial 3", "Rejected: pre-pulse activity")
    page.press("k" + Keys.RIGHT + "r" + Keys.RIGHT + "b" + Keys.RIGHT + "n" + Keys.RIGHT + "r")
    page.press("z", holding=Keys.CONTROL)
    page.press("uy")
    assert (page.text("number"), page.text("status")) == ("Trial 4", "Rejected: noise or artefact")

    page.reload()
    assert (page.text("edit-count"), page.text("unsaved")) == ("5 trials edited", "not saved")
    page.press("u")
    page.go(12)
    page.press("k")
    assert "no sweep" in page.text("message")
    page.press("o")
    page.click("scroller", 170, 110)  # the second tile in the second row of three
    assert page.text("number") == "Trial 5"
    page.press("z")
    width = page.element("sweep").rect["width"]
    page.click("sweep", (0.33 * width + 52 + width - 14) / 2, 200)  # halfway from 10 to 65 ms
    saved = page.save()
    assert (saved.name, page.text("unsaved")) == ("page-edits.csv", "")

    after = mep("--edits", saved)
    assert rejected(after) == {1: "visual inspection", 2: "background EMG", 12: "flat EMG"}
    assert after["trial"][after["edited"]].tolist() == [1, 2, 3, 5, 7]
    assert after["latency_ms"][6] == pytest.approx(before["latency_ms"][6] - 1.2)
    assert after["latency_ms"][4] == pytest.approx(37.5, abs=0.2)
    assert after.results["mep"]["median_uv"] == np.median(before["mep_uv"][2:11])
    assert page.text("counts").startswith("12 trials: 9 kept, 3 rejected")


def test_a_later_page_keeps_the_earlier_edits(page, review, mep, tmp_path):
    (tmp_path / "typed.csv").write_text("trial,keep,latency_ms\n1,0,\n3,1,\n4,,21\n")
    edited = mep("--edits", tmp_path / "typed.csv")
    page.open(review(edited.take(edited.kept())))
    assert (page.text("edit-count"), page.text("unsaved")) == ("3 trials edited", "")
    page.go(3)
    page.press("x")
    page.go(5)
    page.press("r")
    after = mep("--edits", page.save())
    assert (list(rejected(after)), after["latency_ms"][3]) == ([1, 3, 5, 12], 21)


def test_edits_load_again_and_never_into_another_recording(page, review, mep, tmp_path):
    page.open(review(mep()))
    page.press(f"dtcoil, moved{Keys.ENTER}")
    saved = page.save()
    page.press("x", holding=Keys.SHIFT)
    assert page.text("edit-count") == "0 trials edited"
    header, row = csv.reader(saved.read_text().splitlines())
    row[1], row[3] = "FALSCH", row[3].replace(".", ",")
    (tmp_path / "excel.csv").write_text(f"{';'.join(header)}\n{';'.join(row)}\n", "utf-8-sig")
    page.load(tmp_path / "excel.csv")
    (tmp_path / "typed.csv").write_text("trial,keep,latency_ms\n1,0.0,NA\n")
    page.load(tmp_path / "typed.csv")
    page.wait(lambda: page.text("edit-count") == "2 trials edited")
    page.press("u")
    assert page.save().read_bytes() == saved.read_bytes()
    assert rejected(mep("--edits", tmp_path / "excel.csv"))[7] == "coil, moved"

    page.open(review(mep("--drop-pulses", 1)))  # the same file, in the same place
    page.load(saved)
    assert "another recording, other pulses" in page.text("message")
    assert page.text("edit-count") == "0 trials edited"


def test_conditions_are_hidden_and_text_stays_text(page, review, run, tmp_path):
    sweeps = Emg(tmp_path / "<b>sham&amp;.npz", [500] * 6)
    muscle = "<img src=x>"
    flags = *sweeps.saved(**{muscle: sweeps.uv}), "--emg", muscle
    table = run("mep", *flags).table
    table[MARKUP], table["intensity_pct"] = [MARKUP] * 6, [61.5] * 6
    page.open(review(table))
    assert page.text("muscle") == muscle
    visible = page.driver.title + page.driver.find_element("tag name", "body").text
    assert not any(secret in visible for secret in ("sham", "onerror", "61.5"))
    page.press(f"ct{MARKUP}{Keys.ENTER}")
    for shown in (f"{MARKUP}: {MARKUP}", sweeps.path.name, "intensity_pct: 61.5"):
        assert shown in page.text("conditions")
    page.press(f"{Keys.RIGHT}t{FORMULA}{Keys.ENTER}")
    saved = page.save()
    for separator in ",;":
        rows = csv.reader(saved.read_text("utf-8-sig").splitlines(), delimiter=separator)
        assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)

    edited = run("mep", *flags, "--edits", saved).table
    assert rejected(edited) == {1: MARKUP, 2: FORMULA.replace(";", "; ")}
    page.open(review(edited))
    assert page.text("status") == f"Rejected: {MARKUP}"
    assert (page.driver.title, page.driver.find_elements("tag name", "img")) == (
        "Review of sweeps",
        [],
    )
    assert page.save().read_bytes() == saved.read_bytes()


def test_the_page_may_fetch_nothing(page, review, mep):
    page.open(review(mep()))
    attempt = "fetch('data:,a').then(() => 'fetched', () => 'refused').then(arguments[0])"
    assert page.driver.execute_async_script(attempt) == "refused"
    assert "Content Security Policy" in page.driver.get_log("browser")[0]["message"]


def test_it_works_without_storage(tool, review, mep, tmp_path):
    blocked = {"profile.default_content_setting_values.cookies": 2}
    with chromium(tool("chromium"), tool("chromedriver"), tmp_path, blocked) as page:
        page.open(review(mep()))
        page.press("r")
        assert "save your edits before you leave" in page.text("message")
        assert 7 in rejected(mep("--edits", page.save()))


def test_every_view_of_a_real_silent_period(page, review, data):
    table = tmscli.mep(data / "labchart/weak-contraction.txt", emg="Raw EMG 1", silent_period=True)
    page.open(review(table))
    page.go(2)
    assert f"silent period {table['silent_period_ms'][1]:.0f} ms" in page.text("measures")
    pictures = {page.element("sweep").screenshot_as_png}
    for key in "zvf":
        page.press(key)
        pictures.add(page.element("sweep").screenshot_as_png)
    assert len(pictures) == 4


def test_six_thousand_sweeps(page, review, run, tmp_path):
    flags = Emg(tmp_path / "emg.npz", np.linspace(500, 900, 6000), sfreq=2000).saved()
    table = run("mep", *flags).table
    page.open(review(table))
    assert len(page.driver.find_elements("css selector", "*")) < 200
    page.press("o")
    page.go(5999)
    page.click("scroller", 300, page.element("scroller").rect["height"] - 30)
    assert page.text("number") == "Trial 6000"
    assert f"{table['mep_uv'][-1]:.0f} µV" in page.text("measures")
    page.press("r")
    assert rejected(run("mep", *flags, "--edits", page.save()).table) == {6000: "visual inspection"}
