"""The pre-post study on a lab's own 46,080 MEPs, through real pipes, against pandas."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean

STATISTICS = {"mean": "mean", "median": "median", "sd": "std", "geomean": gmean}
SUMMARIZE = "tmscli summarize --by Intervention --measure Response --control Pre -o study.xlsx"


@pytest.mark.parametrize("is_split", [False, True])
def test_the_study_matches_pandas(data, shell, tmp_path, is_split):
    path, keys = data / "recruitment" / "meps.csv", ["Subject", "Intervention"]
    frame = pd.read_csv(path)
    if is_split:
        for (person, time), part in frame.groupby(["Subject", "Time"]):
            part = part.drop(columns=["Subject", "Time"])
            part.to_csv(tmp_path / f"{person}_{time}.csv", index=False)
        outcome = shell(f"tmscli stack sub-*.csv | {SUMMARIZE} --by person --wide condition")
    else:
        outcome = shell(f"{SUMMARIZE} --by Subject --wide Time '{path}'")
    assert not outcome.stderr
    found = pd.read_excel(tmp_path / "study.xlsx").rename(columns={"person": "Subject"})
    found = found.set_index(keys).sort_index()
    assert list(found)[:4] == ["n_Pre", "n_0", "n_30", "n_60"]
    for name, how in STATISTICS.items():
        wanted = frame.pivot_table("Response", keys, "Time", aggfunc=how)
        np.testing.assert_allclose(found[[f"{name}_{time}_uv" for time in wanted]], wanted, 1e-12)
        for time in ("0", "30", "60") if name != "sd" else ():
            ratios = wanted[time] / wanted["Pre"]
            np.testing.assert_allclose(found[f"{name}_ratio_{time}"], ratios, 1e-12)
