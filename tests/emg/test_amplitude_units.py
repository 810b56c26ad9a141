"""MEP sizes in other units than µV."""

import numpy as np
import pytest

from tmscli.commands.shared.conditions import microvolts
from tmscli.tables.table import Table

INTENSITY = np.repeat([40.0, 45, 50, 55, 60, 70, 80], 8)
SIZES_UV = 3000 / (1 + np.exp((58 - INTENSITY) / 3)) * np.resize([0.5, 0.9, 1.1, 2], 56)


@pytest.mark.parametrize(
    ("column", "asked", "unit", "factor"),
    [
        ("mep_mv", "mep_uv", None, 1e3),
        ("MEP (mV)", "mep_uv", None, 1e3),
        ("MEP [V]", "mep_uv", None, 1e6),
        ("MEP (µV)", "mep_uv", None, 1),
        ("mep_amp_mV", "mep_amp_mV", None, 1e3),
        ("Amplitude/mV", "Amplitude/mV", None, 1e3),
        ("MEPmV", "MEPmV", None, 1e3),
        ("size in millivolts", "size in millivolts", None, 1e3),
        ("p2p", "p2p", "mV", 1e3),
        ("mep_mv", "mep_uv", "mV", 1e3),
        ("mep_mv", "mep_uv", "uV", 1),
        ("curv", "curv", None, 1),
        ("v", "v", None, 1),
    ],
)
def test_the_unit_is_the_given_one_or_the_one_in_the_name(column, asked, unit, factor):
    assert microvolts(Table({column: [2.0]}), asked, unit).tolist() == [2 * factor]


def test_the_column_that_was_asked_for_comes_before_its_like():
    assert microvolts(Table({"mep_mv": [1.0], "mep_uv": [7.0]}), "mep_uv").tolist() == [7]


@pytest.mark.parametrize(
    ("command", "column"),
    [
        (["threshold"], "threshold"),
        (["iocurve", "-n", 0], "plateau_uv"),
        (["contrast", "--by", "side", "-n", 100], "difference_uv"),
    ],
)
def test_millivolts_give_the_results_of_microvolts(run, saved, command, column):
    def found(*options, **sizes):
        path = saved(intensity_pct=INTENSITY, side=np.resize(["a", "b"], 56), **sizes)
        return run(*command, path, *options)

    expected = pytest.approx(found(mep_uv=SIZES_UV).table[column])
    assert found(mep_mv=SIZES_UV / 1000).table[column] == expected
    assert found("--amplitude", "p", "--unit", "mV", p=SIZES_UV / 1000).table[column] == expected
    assert "--unit mV" in found("--amplitude", "p", p=SIZES_UV / 1000).stderr
