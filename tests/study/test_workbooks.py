"""Workbooks written and read, and what a sheet may hold besides its data."""

import warnings
import zipfile

import numpy as np
import openpyxl
import pytest

import tmscli
from tmscli import Table, TmscliError, TmscliWarning, read_table, write_table

TEXTS = ["=1+1", "+A1", "-x", "@SUM(A1)", "#N/A", "NA", " padded ", "'=a", "two\nlines", "µV", ""]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_text_is_never_a_formula_and_everything_reads_back(tmp_path):
    n = len(TEXTS)
    table = Table({
        "=name": TEXTS, "id": ["007"] * n, "code": ["1.50"] * n, "ok": [None, *[True] * (n - 1)],
        "count": [*range(n - 1), None], "huge": [2**55 + 1] * n,
        "size": [0.1 + 0.2, 1.234, np.nan, np.inf, 1e-300, *[2.0] * (n - 5)],
    })  # fmt: skip
    write_table(table, path := tmp_path / "a.xlsx")
    assert b"<f" not in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
    rows = list(openpyxl.load_workbook(path).active.rows)
    assert [row[0].data_type for row in rows[:-1]] == ["s"] * n
    assert [cell.value for cell in rows[1][2:]] == ["1.50", None, 0, str(2**55 + 1), 0.1 + 0.2]
    back = read_table(path)
    assert list(back) == list(table)
    for name in table:
        assert str(back[name].tolist()) == str(table[name].tolist())


def test_what_a_workbook_cannot_hold(tmp_path):
    path = tmp_path / "a.xlsx"
    for column, said in ((["x" * 40_000], "40000 characters"), (np.zeros(2**20), "too many")):
        with pytest.raises(TmscliError, match=said):
            write_table(Table({"a": column}), path)
    assert not list(tmp_path.iterdir())
    with pytest.warns(TmscliWarning, match="control characters|array columns"):
        write_table(Table({"a\x01": ["b\x1bc"], "cells": np.ones((1, 2))}), path)
    assert read_table(path)["a?"].tolist() == ["b?c"]


def test_a_sheet_is_chosen_by_name_and_never_silently(run, fails, tmp_path):
    pre, post = [["trial", "mep_uv"], [1, 100]], [[], ["trial", "mep_uv"], [1, 150]]
    path = workbook(tmp_path / "ann.xlsx", pre=pre, post=post)
    assert f"'{path}:post'" in run("summarize", path).stderr
    stacked = run("stack", f"{path}:pre", f"{path}:POST")
    found = run("summarize", "--control", "pre", stdin=stacked).table
    assert (found["person"].tolist(), found["mean_ratio"].tolist()) == (["ann"] * 2, [1, 1.5])
    assert not stacked.stderr
    assert "choose from pre, post" in fails("summarize", f"{path}:later")
    write_table(found, other := tmp_path / "other.csv")
    assert "2 sheets, which would all be lost" in fails("summarize", other, "-o", path)
    write_table(found, single := tmp_path / "single.xlsx")
    assert "also an input" in fails("summarize", f"{single}:table", "-o", single, status=2)


@pytest.mark.parametrize(
    ("last", "is_total"),
    [
        ("Total,,,900", True), ("b,post,Mean,300", True), (",,,900", True), (",,,300", True),
        ("Grand total,all,3,900", True), ("b,Average:,,300", True),
        ("b,post,,900.5e1", False), ("b,mean,4,300", False), ("Sumner,pre,1,900", False),
    ],
)  # fmt: skip
def test_a_row_of_totals_draws_a_warning(tmp_path, last, is_total):
    rows = ["person,condition,trial,mep_uv", "a,pre,1,100", "a,pre,2,200", "b,pre,1,600", last]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        assert len(read_table(tmp_path / "a.csv")) == 4
    assert ["totals or means on line 5" in str(each.message) for each in given] == [True] * is_total


@pytest.mark.parametrize("command", [["summarize"], ["stack"], ["contrast", "--by", "condition"]])
def test_two_spellings_of_a_condition_draw_a_warning(run, tmp_path, command):
    names = np.repeat(["pre", "post", "Post "], 3)
    write_table(Table({"condition": names, "mep_uv": np.arange(50, 59)}), tmp_path / "a.parquet")
    assert "differ only in letter case" in run(*command, tmp_path / "a.parquet").stderr


def test_group_warns_of_two_spellings_of_a_person():
    with pytest.warns(TmscliWarning) as given:
        tmscli.group(Table({"person": ["p1", "P1", "p2"], "age": [20, 21, 22]}))
    assert any("'P1' and 'p1'" in str(each.message) for each in given)
