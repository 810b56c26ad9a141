"""The review page of 6,000 sweeps beside that of 600. It needs Chromium and its driver."""

import shutil
import sys
import tempfile
from pathlib import Path

import harness

import numpy as np
from selenium.webdriver import Keys

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from browser import chromium

# From a key's event until the frame after it has been drawn.
TIME_KEYS = """
window.keyTimes = [];
addEventListener("keydown", (event) => requestAnimationFrame(() =>
  setTimeout(() => keyTimes.push(performance.now() - event.timeStamp))));
"""
N_KEYS = 40


def measure(page, folder, n_sweeps):
    recording, table, path = (folder / f"{n_sweeps}.{end}" for end in ("vhdr", "parquet", "html"))
    design = ["--pulses", n_sweeps, "--sfreq", 5000, "--interval", 0.5, "--channels", "C3"]
    harness.measure_process(harness.TMSCLI, "simulate", *design, "-q", "-o", recording)
    harness.measure_process(harness.TMSCLI, "mep", recording, "--emg", "FDI", "-q", "-o", table)
    used = harness.measure_process(harness.TMSCLI, "review", table, "-q", "-o", path)
    load_s = harness.best_seconds(lambda: page.open(path), 3)
    page.driver.execute_script(TIME_KEYS)
    for n, key in enumerate(["r", Keys.DOWN] * (N_KEYS // 2), start=1):
        page.press(key)
        page.wait(lambda n=n: page.driver.execute_script("return keyTimes.length") == n)
    key_ms = page.driver.execute_script("return keyTimes")
    return {
        "`review`, whole process": f"{used.seconds:.1f} s, {used.peak_mb:.0f} MB",
        "the page's size": f"{path.stat().st_size / 1e6:.1f} MB",
        "opening it in Chromium": f"{load_s:.2f} s",
        "from a key to its picture, median": f"{np.median(key_ms):.0f} ms",
    }


if __name__ == "__main__":
    programs = [shutil.which(name) for name in ("chromium", "chromedriver")]
    if not all(programs):
        sys.exit("the review benchmark needs chromium and chromedriver on the PATH")
    with tempfile.TemporaryDirectory() as name, chromium(*programs, Path(name)) as page:
        few, many = (measure(page, Path(name), n_sweeps) for n_sweeps in (600, 6000))
    for what in many:
        harness.report(f"6,000 sweeps at 5 kHz: {what}", many[what], f"{few[what]} (600 sweeps)")
