import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tmscli.errors import TmscliError, TmscliWarning
from tmscli.tables.formats import dump_table, parse_table
from tmscli.tables.table import Table

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.errors.TmscliWarning")
CLEAN = "trial,mep_uv,site\n1,1250.5,Müller\n2,,none\n3,-0.25,M1\n"
GERMAN = "trial;mep_uv;site\n1;1250,5;Müller\n2;;none\n3;-0,25;M1\n"
VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1250", "1.250"),
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "declared separator": "sep=;\n" + GERMAN,
    "title": "Session 1\n\n" + CLEAN,
    "padded title": "Session 1;;\n;;\n" + GERMAN,
    "preamble": "Subject:,S01\nDate:,today\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "spaces and case": CLEAN.replace(",", " , ").replace("trial", " Trial"),
    "names as words": CLEAN.replace("mep_uv", "MEP (µV)"),
    "row of units": CLEAN.replace("site\n", "site\n,µV,\n"),
    "full-width digits": CLEAN.replace("50.5", "\uff150\uff0e5"),
    "no-break spaces": GERMAN.replace("1250", "1\u00a0250"),
    "stray byte": "ü\n".encode("cp1252") + CLEAN.encode(),
    "minus sign": CLEAN.replace("-", "−"),
    "repeated header": CLEAN.replace("3,", "trial,mep_uv,site\n3,"),
    **{null: CLEAN.replace(",,", f",{null},") for null in ("NA", "n/a", "NaN", "#N/A", "-", ".")},
}


def parsed(text):
    return parse_table(text.encode() if isinstance(text, str) else text, "sheet")


def assert_clean(table):
    assert len(list(table)) == 3
    assert table["trial"].tolist() == [1, 2, 3]
    assert table["mep_uv"][[0, 2]].tolist() == [1250.5, -0.25]
    assert table.is_null("mep_uv").tolist() == [False, True, False]
    assert table["site"].tolist() == ["Müller", "none", "M1"]


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("name", VARIANTS)
def test_each_variant_gives_the_clean_table(name):
    assert_clean(parsed(VARIANTS[name]))


def test_a_workbook_gives_the_clean_table():
    rows = [["Session 1"], [], ["trial", "mep_uv ", "site"], [1, 1250.5, "Müller"]]
    rows += [[2, "NA", "none"], [], ["3", -0.25, "M1"]]
    with pytest.warns(TmscliWarning, match="reading the sheet Sheet2, and not Sheet1, Sheet3"):
        assert_clean(parsed(workbook([["cover"]], rows, [["notes"]])))


def test_a_formula_without_a_value_is_not_a_null():
    with pytest.raises(TmscliError, match="formula without a value in B2"):
        parsed(workbook([["a", "b"], [1, "=A2+1"]]))


def test_a_guessed_code_page_is_named():
    with pytest.warns(TmscliWarning, match="Windows-1252.*Müller"):
        parsed(CLEAN.encode("cp1252"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3", "line 3 has 1 fields"),
        ("a,b\n1,2,5\n3,4,5\n", "line 2 has 3 fields"),
        ("a\n1,5\n2,5\n", "line 2 has 2 fields"),
        ('a,b\n1,"open\n2,x\n', "quote is not closed"),
        ("a,a\n1,2\n", "two columns named 'a'"),
        ("1,2\n3,4\n", "add a row of column names"),
        ("a;b\n1.234;0,5\n", "1.234, where other columns have decimal commas"),
        ("\n \n", "empty"),
        (bytes(range(256)), "not a table"),
        ("Brain Vision Data Exchange Header File", "a recording, not a table"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(text, message):
    with pytest.raises(TmscliError, match=message):
        parsed(text)


def test_a_comma_before_three_digits_needs_other_evidence():
    assert parsed("a;b\n1,234;0,5\n")["a"].tolist() == [1.234]
    assert parsed("a;b\n1,234;0.5\n")["a"].tolist() == [1234]
    with pytest.raises(TmscliError, match="row 1 is '1,234'; write a decimal point"):
        parsed("a;b\n1,234;x\n").numbers("a")


def test_identifiers_keep_their_zeros():
    assert parsed("subject\n007\n012\n")["subject"].tolist() == ["007", "012"]


AWKWARD = [
    "=1+1",
    "-5",
    "+x",
    "@a",
    "\t=1",
    "'=1",
    "''7",
    "'",
    "NA",
    "007",
    "1.50",
    "1,5",
    "TRUE",
    "a",
]
TEXT = st.sampled_from(AWKWARD) | st.text("=-'\" ,;\t\r\n1.aµ#\u00a0", max_size=4)


@settings(max_examples=400)
@given(st.lists(TEXT, min_size=1, max_size=4), st.sampled_from(["csv", "tsv"]), st.booleans())
def test_written_text_cannot_run_and_reads_back_unchanged(cells, format, alone):
    file = io.BytesIO()
    dump_table(Table({"=name": cells} | ({} if alone else {"n": range(len(cells))})), file, format)
    text = io.StringIO(file.getvalue().decode(), newline="")
    for row in csv.reader(text, delimiter="," if format == "csv" else "\t"):
        assert not row[0].startswith(tuple("=+-@\t\r"))
    back = parsed(file.getvalue())["=name"].tolist()
    assert ["" if cell is None else str(cell) for cell in back] == cells
