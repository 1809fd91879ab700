"""The same table, as different programs and people save it."""

import numpy as np
import pandas as pd
import pytest

from marketsim.errors import InputError
from marketsim.files.inputs import InputFile
from marketsim.files.tables import TableOptions, read_buyer_table
from marketsim.files.tables.formats import delimited
from tests.files.tables.helpers import read, workbook

CLEAN = "name,budget,café,tea\nAnn,1200,3,0.5\nJosé,30,1500.25,2\nCy,5,0,7\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [line.split(",") for line in CLEAN.splitlines()]
STORED = [ROWS[0], *([row[0], *map(float, row[1:])] for row in ROWS[1:])]


def with_column(*cells):
    return "".join(f"{cell},{','.join(row)}\n" for cell, row in zip(cells, ROWS, strict=True))


FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200 €").replace("1500", "1.500"),
    "thousands commas": CLEAN.replace("1200", '"$1,200"').replace("1500.25", '"1,500.25"'),
    "percent": CLEAN.replace("0.5", "50%").replace(",2\n", ",200%\n").replace(",7", ",700%"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", " , ").replace("name", "NAME").replace("budget", "Budget (€)"),
    "padded quotes": "\n".join(" , ".join(f'"{cell}"' for cell in row) for row in ROWS),
    "title": "Survey, week 3\n\n" + CLEAN,
    "padded title": "Survey;;;\n;;;\n" + EUROPEAN,
    "export details": "Exported,2026-01-05\nRows,3\n\n" + CLEAN,
    "group names": ",,drinks,drinks\n" + CLEAN,
    "units": CLEAN.replace("tea\n", "tea\n,(EUR),[kg],-\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "empty columns": CLEAN.replace(",", ",,").replace("\n", ",\n"),
    "unnamed row numbers": with_column("", 0, 1, 2),
    "filtered row numbers": with_column("", 4, 19, 7),
    "rownames": with_column("rownames", 1, 2, 3),
    "numeric id": with_column("Student ID", 4071, 1013, 2290),
    "timestamp": with_column("Timestamp", *["1/5/2026 10:00:00"] * 3),
    "totals": CLEAN + "Total,1235,1503.25,9.5\n",
    "totals first": CLEAN.replace("tea\n", "tea\nGrand total,,1503,9.5\n"),
    "unnamed totals": CLEAN + ",1235,1503.25,9.5\n",
    "averages": CLEAN + "Average,411.67,501.08,3.17\n",
    "totals column": with_column("Total", 3.5, 1502.25, 7),
    "footnote": CLEAN + "\nCollected in class\nSource: us\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "long": "Buyer,Good,Value,budget\nAnn,café,3,1200\nann,tea,0.5,\nJosé,tea,2,30\n"
    "José,café,1500.25,30\nCy,\uff54ea,7,5\nTotal,,1512.75,\n",
    "workbook": workbook(STORED),
    "workbook of text": workbook([line.split(";") for line in EUROPEAN.splitlines()]),
    "workbook offset": workbook([["Survey"], [], *([None, *row] for row in STORED)]),
    "workbook with notes": workbook([["Read me"], ["Week", 3]], data=STORED, spare=[]),
}


@pytest.mark.parametrize("form", FORMS)
def test_same_result(form):
    table = read(FORMS[form])
    assert table.goods == ("café", "tea")
    assert table.names == ["Ann", "José", "Cy"]
    assert table.values.tolist() == [[3, 0.5], [1500.25, 2], [0, 7]]
    assert table.budgets.tolist() == [1200, 30, 5]
    assert all(remark.startswith("t.csv: ") for remark in table.notes + table.warnings)


@pytest.mark.parametrize(
    "form", ["clean", "semicolons", "title", "totals", "timestamp", "workbook"]
)
def test_usual_forms_raise_no_warning(form):
    assert read(FORMS[form]).warnings == ()


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    assert read('Title\n\nname,a,b\n"two\nlines",1,2\n\nBo,3,4\n').rows.tolist() == [4, 6]


def test_a_table_of_many_blocks_is_exact():
    values = np.random.default_rng(1).lognormal(0, 8, (30_000, 3))
    text = pd.DataFrame(values, columns=list("abc")).rename("b{}".format).to_csv()
    table = read(text)
    np.testing.assert_array_equal(table.values, values)
    assert table.names == [f"b{i}" for i in range(30_000)]


@pytest.mark.parametrize("ending", ["", ","])
def test_irregular_rows_far_down(monkeypatch, ending):
    monkeypatch.setattr(delimited, "_CHUNK", 50)
    lines = [f"b{i}, {i + 1},2{ending}" for i in range(400)]
    lines[200] = '"' + "long\n" * 30 + f'",201,2{ending}'
    lines[300] = " , ,"
    table = read("name,a,b\n" + "\n".join(lines))
    kept = np.delete(np.arange(400), 300)
    assert table.values[:, 0].tolist() == (kept + 1).tolist()
    assert table.rows.tolist() == (kept + 2).tolist()
    lines[350:352] = ["x,1", "y,1,2,3"]
    with pytest.raises(InputError, match=r"row 35[23]: . cells"):
        read("name,a,b\n" + "\n".join(lines))


def test_household_budgets(shared):
    path = shared / "data" / "BudgetUK.csv"
    frame = pd.read_csv(path, dtype=str).map(float)
    goods = [name for name in frame if name.startswith("w")]
    options = TableOptions(goods=goods, budget_column="totexp", keep=["age"])
    table = read_buyer_table(InputFile.read(path), options)
    np.testing.assert_array_equal(table.values, frame[goods])
    np.testing.assert_array_equal(table.budgets, frame["totexp"])
    np.testing.assert_array_equal(table.attributes["age"], frame["age"])
    assert list(table.left_out) == ["rownames", "income", "children"]
    assert table.warnings == ()


def test_household_items(shared):
    path = shared / "data" / "household_items.csv"
    frame, table = pd.read_csv(path), read_buyer_table(InputFile.read(path))
    assert table.goods == tuple(frame.columns)
    np.testing.assert_array_equal(table.values, frame)
