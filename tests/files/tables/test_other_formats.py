"""Other programs' files, and code pages."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from marketsim.errors import InputError
from marketsim.files.inputs import InputFile
from marketsim.files.tables import read_buyer_table
from marketsim.files.tables.formats import converted
from marketsim.report.short_names import short_names
from tests.files.tables.helpers import read, workbook

FRAME = pd.DataFrame({"name": ["Zoë", "Bo"], "a": [0.1, 1.234], "b": [3, None]})
ODS = """<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><office:body><office:spreadsheet>
<table:table table:name="S">{}</table:table></office:spreadsheet></office:body>
</office:document-content>"""


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def ods(rows, repeated=1):
    def cell(value):
        kind = 'string" office:string-value' if isinstance(value, str) else 'float" office:value'
        return f'<table:table-cell office:value-type="{kind}="{value}"/>'

    opening = f'<table:table-row table:number-rows-repeated="{repeated}">'
    body = "".join(f"{opening}{''.join(map(cell, row))}</table:table-row>" for row in rows)

    def write(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr("content.xml", ODS.format(body))

    return saved(write)


FILES = {
    "t.dta": (
        "pandas",
        lambda: saved(lambda to: FRAME.astype({"a": "f4"}).to_stata(to, write_index=False)),
    ),
    "t.parquet": ("pyarrow", lambda: saved(FRAME.set_index("name").to_parquet)),
    "t.ods": ("python_calamine", lambda: ods([list(FRAME), ["Zoë", 0.1, 3], ["Bo", 1.234]])),
    "t.xls": ("python_calamine", Path(__file__).with_name("sample.xls").read_bytes),
}


@pytest.mark.parametrize("name", FILES)
def test_formats(name):
    library, make = FILES[name]
    pytest.importorskip(library)
    table = read_buyer_table(InputFile(name, make()))
    assert (table.goods, table.names) == (("a", "b"), ["Zoë", "Bo"])
    assert table.values.tolist() == [[0.1, 3], [1.234, 0]]


def test_value_labels_in_stata():
    frame = pd.DataFrame({"area": [1, 2], "a": [5, 3]})
    labels = {"area": {1: "North", 2: "South"}, "a": {5: "Great"}}
    table = read(
        saved(lambda to: frame.to_stata(to, version=118, write_index=False, value_labels=labels))
    )
    assert (table.goods, table.values.tolist()) == (("a",), [[5], [3]])


def test_a_small_file_that_unfolds_is_refused():
    pytest.importorskip("python_calamine")
    with pytest.raises(InputError, match=r"too large|above the limit"):
        read(ods([[1] * 50], repeated=10**6), most_cells=1000, most_unpacked_bytes=2**20)


def test_without_the_extra(monkeypatch):
    monkeypatch.setattr(converted, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install pyarrow.*save it as CSV"):
        read(b"PAR1\0")


def test_escapes_in_a_workbook():
    data = workbook([["name", "green_x000D_\ntea", "a_x0000_b"], ["Ann_x000d_", 1, 2]])
    assert (read(data).goods, read(data).names) == (("green tea", "a b"), ["Ann"])


@pytest.mark.parametrize(
    ("goods", "encoding"),
    [
        ("米,茶", "cp932"),
        ("パン,肉", "cp932"),
        ("米,茶", "cp950"),
        ("咖啡,牛奶", "cp950"),
        ("米,茶", "gbk"),
        ("쌀,차", "cp949"),
        ("чай,сок", "cp1251"),
        ("masło,jabłka", "cp1250"),
        ("yoğurt,şeker", "cp1254"),
    ],
)
def test_a_guessed_code_page_is_never_silent(goods, encoding):
    data = f"{goods}\n1,2\n".encode(encoding)
    table = read(data)
    (warning,) = table.warnings
    assert ",".join(table.goods) == goods or f"buyers.encoding={encoding}" in warning
    assert ",".join(table.goods) == goods or encoding not in ("cp932", "cp950")
    assert (",".join(read(data, encoding=encoding).goods)) == goods


def test_western_names_draw_no_warning():
    text = "name;Käse (€);CRÈME;thé à l’œuf;Öl;piña – 1½\nÉmile;1 €;2;3;4;5\nJoão;2 €;1;1;7;1\n"
    assert read(text.encode("cp1252")).warnings == ()


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["How much do you like these? [Tea]", "pie"], ["Tea", "pie"]),
        (["Rate [Tea]", "Rate [Pie]"], ["Tea", "Pie"]),
        (["Score each fruit - Fig", "Score each fruit - Plum"], ["Fig", "Plum"]),
        (["Rice [kg]", "Milk [l]", "a - b"], None),
        (["Taste? [Tea]", "Price? [Tea]"], None),
    ],
)
def test_short_names(names, short):
    assert short_names(names) == (short or names)
