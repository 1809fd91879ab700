"""Tables in other programs' formats, as rows of text.

Their libraries load a file whole, and some abort on a damaged one. So they run in a child
process, which is this module, with limits on its time and memory.
"""

import io
import json
import os
import subprocess
import sys
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from typing import Any

from marketsim.errors import InputError
from marketsim.files.inputs import InputFile
from marketsim.files.tables.formats.source import Source
from marketsim.files.tables.formats.workbook import Sheet, cell_text, choose_sheet
from marketsim.files.tables.remarks import Remarks

_LIBRARIES = {"spreadsheet": "python_calamine", "Stata": "pandas", "Parquet": "pyarrow"}


def format_of(file: InputFile) -> str | None:
    """Which of these formats the file has, if any."""
    data = file.data
    if data.startswith(b"\xd0\xcf\x11\xe0") or (
        data.startswith(b"PK") and (b"opendocument.spread" in data[:200] or b"workbook.bin" in data)
    ):
        return "spreadsheet"
    if data.startswith(b"<stata_dta>") or (file.suffix == ".dta" and b"\0" in data[:200]):
        return "Stata"
    return "Parquet" if data.startswith(b"PAR1") and b"\0" in data else None


def open_converted(file: InputFile, kind: str, remarks: Remarks) -> Source:
    """The rows of the sheet that holds the table."""
    if find_spec(_LIBRARIES[kind]) is None:
        raise InputError(
            f"{file.name} is a {kind} file that needs marketsim's extra 'formats' "
            f"(pip install {_LIBRARIES[kind]}); or save it as CSV or XLSX"
        )
    memory = 2**30 + 4 * remarks.options.most_unpacked_bytes
    code = f"import sys; sys.path = {sys.path!r}; import {__name__} as child; child.main()"
    try:
        sheets = json.loads(subprocess.run(
            [sys.executable, "-I", "-c", code, kind, str(memory)],
            input=file.data, capture_output=True, check=True, timeout=30 + len(file.data) / 1e5,
        ).stdout)  # fmt: skip
    except (subprocess.SubprocessError, OSError, ValueError):
        problem = "is damaged, too large, or has a password; save it as CSV or plain XLSX"
        raise InputError(f"{file.name} {problem}") from None
    remarks.note(f"read this {kind} file as if it had been saved as CSV")
    found = [Sheet(title, shown, partial(iter, rows)) for title, shown, rows in sheets]
    sheet = choose_sheet(found, remarks) if kind == "spreadsheet" else found[0]
    return Source(sheet.rows(), 0)


def _sheets(kind: str, data: io.BytesIO) -> list[tuple[str, bool, Any]]:
    if kind == "spreadsheet":
        from python_calamine import SheetVisibleEnum, load_workbook

        book = load_workbook(data)
        return [
            (each.name, each.visible == SheetVisibleEnum.Visible, sheet.to_python(False))
            for each in book.sheets_metadata
            for sheet in [book.get_sheet_by_name(each.name)]
        ]
    import pandas as pd

    frame = pd.read_parquet(data) if kind == "Parquet" else _stata(pd, data.getvalue())
    frame = frame if frame.index.dtype.kind == "i" and not frame.index.name else frame.reset_index()
    columns = [
        [None if pd.isna(cell) is True else cell for cell in frame[title].array] for title in frame
    ]
    return [("", True, [list(map(str, frame.columns)), *zip(*columns, strict=True)])]


def _stata(pd: Any, data: bytes) -> Any:
    """A value with a label is given as ``5 - Great``, which may be a score or a code."""
    codes, labels = (pd.read_stata(io.BytesIO(data), convert_categoricals=c) for c in (False, True))
    for title in labels.select_dtypes("category"):
        pairs = zip(codes[title], labels[title], strict=True)
        codes[title] = [f"{c:g} - {text}" if isinstance(text, str) else c for c, text in pairs]
    return codes


def main() -> None:
    """Write the file on standard input as JSON: each sheet's name, visibility and rows."""
    with suppress(ImportError, OSError, ValueError):  # Windows has no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[2]),) * 2)
    sheets = []
    for title, shown, rows in _sheets(sys.argv[1], io.BytesIO(sys.stdin.buffer.read())):
        texts = enumerate((list(map(cell_text, row)) for row in rows), start=1)
        sheets.append((title, shown, [row for row in texts if "".join(row[1]).strip()]))
    json.dump(sheets, sys.stdout)
    sys.stdout.flush()
    os._exit(0)  # pyarrow's threads now and then abort an interpreter that is shutting down
