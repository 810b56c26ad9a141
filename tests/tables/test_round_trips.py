import datetime
import decimal
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tmscli.errors import TmscliError, TmscliWarning
from tmscli.tables.atomic import whole_file
from tmscli.tables.formats import dump_table, parse_table, read_table, write_table
from tmscli.tables.models import ModelFile, is_model, read_model, write_model
from tmscli.tables.table import Table

BINARY = ["parquet", "npz"]


def dumped(table, format):
    file = io.BytesIO()
    dump_table(table, file, format)
    return file.getvalue()


def scalars():
    return Table(
        {
            "trial": [1, 2, 3],
            "label": [1, None, 0],
            "keep": [True, False, True],
            "passed": [None, True, False],
            "mep_uv": [0.1 + 0.2, np.nan, -1e-300],
            "large": [2**60 + 1, None, 5],
            "reason": ["", 'µ, "noisy"', "two\nlines"],
        },
        {"results": {"decode": {"auc": 0.75}}},
    )


def values(table, name):
    return np.ma.masked_array(table[name], table.is_null(name)).tolist()


@pytest.mark.parametrize("format", [*BINARY, "csv", "tsv"])
def test_scalars_and_nulls_survive(format):
    table = scalars()
    if format not in BINARY:
        table["large"] = [2**55 + 1, None, 5]
    back = parse_table(dumped(table, format), "x")
    assert list(back) == list(table)
    for name in table:
        assert values(back, name) == values(table, name)
        assert back[name].dtype.kind == table[name].dtype.kind
    assert back.results == (table.results if format in BINARY else {})


@pytest.mark.parametrize("format", BINARY)
@pytest.mark.parametrize("n_rows", [0, 3])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16", "i2", "?"])
def test_array_cells_keep_their_shape_and_type(format, dtype, n_rows):
    noise = np.random.default_rng(0).normal(0, 9, (2, n_rows, 4, 5))
    cells = (noise[0] + 1j * noise[1] if dtype[0] == "c" else noise[0]).astype(dtype)
    back = parse_table(dumped(Table({"cells": cells, "first": cells[:, 0, 0]}), format), "x")
    np.testing.assert_array_equal(back["cells"], cells, strict=True)
    np.testing.assert_array_equal(back["first"], cells[:, 0, 0], strict=True)


@pytest.mark.parametrize("format", [*BINARY, "csv"])
def test_a_table_without_rows_keeps_its_columns(format):
    back = parse_table(dumped(scalars().take(np.zeros(3, bool)), format), "x")
    assert (list(back), len(back)) == (list(scalars()), 0)


def test_text_says_which_columns_it_cannot_hold():
    with pytest.warns(TmscliWarning, match="cells"):
        assert dumped(Table({"a": [1], "cells": [[1, 2]]}), "csv") == b"a\n1\n"


def test_plain_pandas_and_numpy_open_the_files(tmp_path):
    for name in ("t.parquet", "t.npz", "t.csv"):
        write_table(scalars(), tmp_path / name)
    for frame in (pd.read_parquet(tmp_path / "t.parquet"), pd.read_csv(tmp_path / "t.csv")):
        assert frame["label"].isna().tolist() == [False, True, False]
        assert frame["keep"].tolist() == [True, False, True]
    with np.load(tmp_path / "t.npz", allow_pickle=False) as archive:
        np.testing.assert_array_equal(archive["label"], [1, np.nan, 0])
        stored = [
            str(archive["tmscli"]),
            pq.read_schema(tmp_path / "t.parquet").metadata[b"tmscli"],
        ]
    assert [json.loads(text)["results"]["decode"]["auc"] for text in stored] == [0.75, 0.75]


def test_users_arrow_types_pass_through_a_filter(tmp_path):
    theirs = pa.table(
        {
            "when": [datetime.datetime(2024, 1, day) for day in (1, 2, 3)],
            "group": pa.array(["a", "b", None]).dictionary_encode(),
            "dose": [decimal.Decimal("1.50"), None, decimal.Decimal("2.25")],
            "ragged": [[1], [], [2, 3]],
            "small": pa.array([1, None, 3], pa.uint8()),
        }
    )
    pq.write_table(theirs, tmp_path / "in.parquet", row_group_size=2)
    table = read_table(tmp_path / "in.parquet")
    assert values(table, "group") == ["a", "b", None]
    write_table(table.take(np.array([2, 0])), tmp_path / "out.parquet")
    back = pq.read_table(tmp_path / "out.parquet")
    assert back.to_pydict() == theirs.take([2, 0]).to_pydict()
    assert back.schema.types == theirs.schema.types


def test_a_table_that_arrow_filtered_keeps_its_array_cells(tmp_path):
    write_table(Table({"n": [1, 2], "cells": [[1j, 2.0], [3j, 4.0]]}), tmp_path / "a.parquet")
    pq.write_table(pq.read_table(tmp_path / "a.parquet").slice(1), tmp_path / "b.parquet")
    assert read_table(tmp_path / "b.parquet")["cells"].tolist() == [[3j, 4.0]]


@pytest.mark.parametrize("format", BINARY)
def test_a_newer_format_is_refused_by_name(format):
    with pytest.raises(TmscliError, match=r"format_version 2.*upgrade"):
        parse_table(dumped(Table({"a": [1]}, {"format_version": 2}), format), "x")


@pytest.mark.parametrize("format", BINARY)
def test_every_truncation_is_noticed(format):
    data = dumped(scalars(), format)
    for length in [*range(8), *range(8, len(data), 37), len(data) - 1]:
        with pytest.raises(TmscliError, match=r"cut short|empty"):
            parse_table(data[:length], "x")


def test_pickles_are_never_loaded():
    file = io.BytesIO()
    np.savez(file, a=np.array([{}], dtype=object))
    with pytest.raises(TmscliError, match="pickled"):
        parse_table(file.getvalue(), "x")


def test_an_archive_that_inflates_too_far_is_refused():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.npy", bytes(1000))
        archive.filelist[0].file_size = 2**40
    with pytest.raises(TmscliError, match="over the limit"):
        parse_table(file.getvalue(), "x")


def test_an_array_that_claims_too_much_is_refused():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive, archive.open("a.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(TmscliError, match="cut short or damaged"):
        parse_table(file.getvalue(), "x")


def test_models_and_tables_are_told_apart(tmp_path):
    model, table = tmp_path / "m.npz", tmp_path / "t.npz"
    write_model(ModelFile("phase", {"sfreq": 500}, {"weights": np.eye(2)}), model)
    write_table(scalars(), table)
    assert (is_model(model), is_model(table)) == (True, False)
    assert read_model(model, "phase").arrays["weights"].tolist() == [[1, 0], [0, 1]]
    for wrong, message in [
        (lambda: read_table(model), "phase model, not a table"),
        (lambda: read_model(table), "not a model"),
        (lambda: read_model(model, "state"), "not a state model"),
    ]:
        with pytest.raises(TmscliError, match=message):
            wrong()


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("old")
    with pytest.raises(TmscliError, match="No space"), whole_file(path) as file:
        file.write(b"new")
        raise OSError(28, "No space left on device")
    assert [(own.name, own.read_text()) for own in tmp_path.iterdir()] == [("t.csv", "old")]


def test_a_row_keeps_the_first_reason_that_it_was_given():
    table = Table({"Keep": [1, 0, 1], "reason": ["", "noise", ""]})
    table.reject(["", "blink", "blink"])
    assert table.kept().tolist() == [True, False, False]
    assert table["reason"].tolist() == ["", "noise", "blink"]
