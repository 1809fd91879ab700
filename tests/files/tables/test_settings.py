"""Each setting, alone and with others, against the table written out plainly."""

import pytest

from marketsim.errors import InputError, LimitError
from marketsim.files.tables.formats import delimited
from tests.files.tables.helpers import read, workbook

LONG = {"layout": "long", "name_column": "p", "good_column": "g", "value_column": "v"}
TURNED = {"layout": "transposed"}
EXPORT = "geo,year,p,g,v / FR,2024,Ann,a,1 / FR,2024,Ann,b,2 / FR,2024,Bo,a,3 / FR,2024,Bo,b,5"

# fmt: off
FORMS = {
    "range": ("x,,, / 9,name,a,b,7 / 9,Ann,1,2 / 9,Bo,3,5,no / , / Cy,1,1,1", {"range": "B2:D4"}),
    "open range": ("9,name,a,b / 9,Ann,1,2 / 9,Bo,3,5", {"range": "$b$1:d"}),
    "header above the range": (
        "name,a,b / Cy,1,1 / Ann,1,2 / Bo,3,5", {"range": "3:4", "header": [1]}),
    "header below numbers": ("n,2,2 / x,y,z / name,a,b / Ann,1,2 / Bo,3,5", {"header": [3]}),
    "three header rows": ("name,All, / ,Hot,Cold / ,a,b / Ann,1,2 / Bo,3,5", {"header": [1, 2, 3]}),
    "a guessed header": ("Nom,Boissons, / ,a,b / Ann,1,2 / Bo,3,5", {}),
    "a repeated group": ("name,Drinks,Drinks / ,a,b / Ann,1,2 / Bo,3,5", {}),
    "skip": ("name,a,b / x / Ann,1,2 / y,z,z,z,z / Bo,3,5 / Total,4,7", {"skip": [2, 4]}),
    "where": (
        "name,wave,a,b / Ann,2,1,2 / Ann,1,9,9 / Bo,2.0,3,5", {"where": {"Wave": ["2"]}}),
    "exclude": ("name,a,x,b,budget / Ann,1,?,2,0 / Bo,3,4,5,0", {"exclude": ["X", "budget"]}),
    "exclude among goods": (
        "name,a,b,c / Ann,1,2,3 / Bo,3,5,4", {"goods": ["a", "b", "c"], "exclude": ["c"]}),
    "long": (EXPORT + " / DE,2024,Ann,a,7 / FR,2020,Ann,a,7",
        LONG | {"where": {"geo": ["fr"], "year": ["2024"]}}),
    "long, less a good and a buyer": (
        EXPORT + " / FR,2024,Ann,all,3 / FR,2024,both,a,4", LONG | {"exclude": ["all", "both"]}),
    "long, with listed goods": (EXPORT + " / FR,2024,Ann,c,3", LONG | {"goods": ["a", "b"]}),
    "long, with an empty repeat": (EXPORT + " / FR,2024,Bo,b,:",
        LONG | {"repeats": "mean", "missing": [":"]}),
    "long, without a header": (
        "Ann\ta\t1 / Ann\tb\t2 / Bo\ta\t3 / Bo\tb\t5",
        {"header": [0], "name_column": "column 1", "good_column": "column 2",
         "value_column": "column 3"}),
    "long, with labelled scores": (
        "buyer,good,value / Ann,a,1 - Bad / Ann,b,2 - Poor / Bo,a,3 - Fair / Bo,b,5 - Great", {}),
    "transposed": ("x,Ann,Bo / a,1,3 / b,2,5", TURNED),
    "transposed, with totals": ("x,Ann,Bo,Total / a,1,3,4 / b,2,5,7 / Total,3,8,11", TURNED),
    "transposed, less a row and a column": (
        "x,Ann,Cy,Bo / a,1,7,3 / c,4,4,4 / b,2,7,5", TURNED | {"exclude": ["c", "Cy"]}),
    "transposed, with codes": (
        "id,x,in,Ann,Bo / CP1,a,EUR,1,3 / Other / CP2,b,EUR,2,5", TURNED | {"good_column": "x"}),
    "transposed, named on the right": ("Ann,Bo,x / 1,3,a / 2,5,b", TURNED),
    "transposed, with where": (
        "geo,x,Ann,Bo / FR,a,1,3 / DE,a,9,9 / FR,b,2,5", TURNED | {"where": {"geo": ["FR"]}}),
    "transposed, with uncertain figures": ("x,Ann,Bo / a,[1],3 / b,2,5*", TURNED),
    "ranks": ("name,a,b / Ann,5,4 / Bo,3,1", {"holds": "ranks"}),
    "scores": ("name,a,b / Ann,1 = mal,Poor (2) / Bo,3,5 – très bien", {"goods": ["a", "b"]}),
    "spaces": ("name   a  b / Ann    1  2  / Bo     3  5", {}),
    "spaces and commas": ("name a b / Ann 1,0 2,0 / Bo 3,0 5,0", {}),
    "spaces and row names": ("a b / Ann 1 2 / Bo 3 5", {}),
}
# fmt: on


@pytest.mark.parametrize("form", FORMS)
def test_same_result(form):
    text, options = FORMS[form]
    table = read(text.replace(" / ", "\n"), **options)
    assert (table.goods, table.names) == (("a", "b"), ["Ann", "Bo"])
    assert (table.values.tolist(), table.warnings) == ([[1, 2], [3, 5]], ())
    again = read(text.replace(" / ", "\n"), **vars(table.options))
    assert (again.values.tolist(), again.options) == (table.values.tolist(), table.options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a / 1", {"range": "F4:A1"}, "from top left to bottom right"),
        ("a / 1", {"range": "C1:D4"}, "empty in that range"),
        ("a /  / 1", {"header": [2]}, "row, 2, is empty"),
        ("a / 1", {"exclude": ["b"]}, "unknown column 'b'"),
        (EXPORT, {"where": {"geo": ["ES"]}}, "no row matches where: column 'geo' has 'FR'"),
        (EXPORT, LONG | {"exclude": ["c"]}, "unknown good 'c'"),
        (EXPORT, LONG | {"good_column": "p"}, "a column of its own"),
        ("a,b,c / 1,2,3", {"layout": "long"}, "set name.column, good.column and value.column"),
        ("a,b / 1,0.5", {"holds": "ranks"}, "0.5 is no rank"),
        ("x,Ann / a,1 / b,-2", TURNED, r"column 'Ann', row 3 \('b'\): '-2' is negative"),
    ],
)
def test_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text.replace(" / ", "\n"), **options)


def test_unnamed_rows_are_no_repeats():
    table = read("name,a,b\nAnn,1,2\n,3,1\nAnn,3,2\n,1,7", repeats="mean")
    assert table.names == ["Ann", "row 3", "row 5"]
    assert table.values.tolist() == [[2, 2], [3, 1], [1, 7]]


@pytest.mark.parametrize("labels", [("0", "1"), ("Ann", "Bo")])
def test_a_position_is_not_taken_for_a_header(labels):
    text = ",Column 1,Column 2\n{},5,2\n{},3,7".format(*labels)
    again = read(text, **vars(read(text).options))
    assert (again.goods, again.values.tolist()) == (("Column 1", "Column 2"), [[5, 2], [3, 7]])


def test_a_stated_column_of_goods_goes_before_one_called_name():
    text = "id,name,item,value\n1,Ann,a,1\n1,Ann,b,2\n2,Bo,a,3\n2,Bo,b,5"
    table = read(text, good_column="item", repeats="sum")
    assert (table.goods, table.values.tolist()) == (("a", "b"), [[1, 2], [3, 5]])


def test_a_code_among_ranks():
    text = "a,b,c,d\n1,2,3,99\n2,99,1,3\n3,1,99,2\n1,3,2,4"
    (said,) = read(text, holds="ranks").warnings
    assert "buyers.missing=99 " in said
    table = read(text, holds="ranks", missing=["99"])
    assert (table.values[0].tolist(), table.warnings) == ([4, 3, 2, 0], ())


def test_repeated_names_take_their_groups():
    assert read("Hot,,Cold,\ntea,x,pop,x\n1,2,3,4").goods == ("tea", "Hot x", "pop", "Cold x")


def test_a_missing_value_may_be_a_name():
    table = read("id,a,b\n99,1,99\nNA,NA,2", missing=["99", "NA"])
    assert (table.names, table.values.tolist()) == (["99", "NA"], [[1, 0], [0, 2]])


def test_codes_with_labels_are_no_scores():
    table = read("name,area,a\nAnn,1 - North,4\nBo,2 - South,5 - Great")
    assert (table.goods, table.values.tolist()) == (("a",), [[4], [5]])


def test_amounts_that_are_no_goods():
    table = read("budget,a,a owned\n0,1,3\n5,2,\n0,3,0", numbers=["a owned"])
    assert (table.goods, table.budgets.tolist()) == (("a",), [0, 5])
    assert table.numbers["a owned"].tolist() == [3, 0]


def test_a_range_ignores_a_stray_cell():
    data = workbook([["a", "b"], [1, 2]], lambda sheet: sheet.cell(2, 900, "x"))
    assert read(data, range="A:B").values.tolist() == [[1, 2]]


def test_rows_are_chosen_far_down(monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK", 50)
    text = "k,a\n" + "".join(f"{'xy'[row % 2]},{row}\n" for row in range(2, 600))
    table = read(text, skip=[300], where={"k": ["x"]})
    assert table.values[:, 0].tolist() == [row for row in range(2, 600, 2) if row != 300]
    assert read(text, range="400:402", header=[1]).values[:, 0].tolist() == [400, 401, 402]


@pytest.mark.parametrize("header", ["buyer,good,value", "wer,was,wieviel"])
def test_a_long_table_is_refused_before_its_end(header):
    rows = "".join(f"b{i // 3},g{i % 1000},1\n" for i in range(60_000))
    with pytest.raises(LimitError, match="at least"):
        read(f'{header}\n{rows}"never closed', most_cells=500_000)


def test_the_settings_used_keep_a_total_that_was_kept_above_a_footnote():
    text = "name,a,b\nAnn,1,2\nBo,3,5\nNorth total,4,7\n\nSource: made up"
    table = read(text, skip=[])
    assert (table.names, table.left_out_rows) == (["Ann", "Bo", "North total"], [6])
    assert read(text, **vars(table.options)).names == table.names


@pytest.mark.parametrize("role", ["good", "value"])
def test_a_long_tables_key_does_not_silently_drop_a_wide_tables_column(role):
    text = "name,a,b,c\nAnn,1,2,4\nBo,3,5,2"
    (warning,) = read(text, layout="wide", **{f"{role}_column": "b"}).warnings
    assert f"column 'b' was left out: {role}.column is for a long table" in warning
    assert read(text, layout="wide").goods == ("a", "b", "c")
