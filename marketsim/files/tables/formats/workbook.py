"""One sheet of an XLSX workbook as rows of text.

openpyxl streams the cells, so a sheet costs memory for what it holds, not for the area it spans.
It also tells an error or a formula that was never calculated from an empty cell.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from functools import partial
from itertools import islice, repeat
from numbers import Real
from typing import Any, NamedTuple

from marketsim import limits
from marketsim.errors import InputError, some_of, unknown
from marketsim.files.arrays import open_archive
from marketsim.files.inputs import InputFile
from marketsim.files.tables.cells import STORED, STORED_PERCENT, UNCALCULATED, is_number
from marketsim.files.tables.formats.source import Row, Source, corners
from marketsim.files.tables.names import match_key
from marketsim.files.tables.remarks import Remarks, Remedy

_LAST_ROW = 2**20
_WIDEST_GAP = 200  # empty columns between a table and a cell that may still belong to it
_LONGEST_TEXT = 1000
_FORMULA = re.compile(rb"<(?:\w{1,20}:)?f[ >/]")
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_PERCENT_FORMAT = re.compile(r'(?:"[^"]*"|\\.|[^"\\%])*+%')
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")  # how a workbook holds a control character


class Sheet(NamedTuple):
    title: str
    visible: bool
    rows: Callable[[], Iterator[Row]]


@contextmanager
def open_workbook(file: InputFile, remarks: Remarks) -> Iterator[Source]:
    """Choose the sheet, and give its rows for as long as the block lasts."""
    import openpyxl

    def load(*, values: bool) -> Any:
        data = io.BytesIO(file.data)
        book = openpyxl.load_workbook(data, read_only=True, data_only=values, keep_links=False)
        stack.callback(book.close)
        return book

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore", category=UserWarning))
        with _explained(file.name):
            with open_archive(file, remarks.options.most_unpacked_bytes) as archive:
                has_formulas, zeros_are_stale = _survey(archive, file.name)
            book = load(values=True)
            last_rows = {sheet.title: sheet.max_row or 0 for sheet in book.worksheets}
            rows = partial(_rows, name=file.name, width=corners(remarks.options.range)[3])
            sheets = [
                Sheet(sheet.title, sheet.sheet_state == "visible", partial(rows, sheet))
                for sheet in book.worksheets
            ]
            title = choose_sheet(sheets, remarks).title
            formulas = load(values=False)[title] if has_formulas else None
        yield Source(rows(book[title], formulas, zeros_are_stale), last_rows[title])


def _survey(archive: zipfile.ZipFile, name: str) -> tuple[bool, bool]:
    """Whether there are formulas, and whether their writer left calculating them to Excel."""
    parts = archive.namelist()
    if "[Content_Types].xml" not in parts:
        raise InputError(f"{name} is an archive but not an XLSX workbook; save it as XLSX or CSV")
    has_formulas = recalculate = False
    for part in (part for part in parts if part.endswith((".xml", ".rels"))):
        with archive.open(part) as stream:
            tail = b""
            while chunk := stream.read(2**20):
                chunk = tail + chunk
                if b"<!ENTITY" in chunk:  # these expand beyond the unpacked size
                    raise InputError(f"{name} defines XML entities, as no spreadsheet does")
                has_formulas = has_formulas or bool(_FORMULA.search(chunk))
                recalculate = recalculate or bool(_RECALCULATE.search(chunk))
                tail = chunk[-30:]
    return has_formulas, recalculate


def choose_sheet(sheets: list[Sheet], remarks: Remarks) -> Sheet:
    """The sheet that the options name, or else the one visible sheet that holds a table."""
    titles = [sheet.title for sheet in sheets]
    if (wanted := remarks.options.sheet) is not None:
        keys = {str(position): sheet for position, sheet in enumerate(sheets, start=1)}
        keys |= {match_key(sheet.title): sheet for sheet in sheets}
        if (chosen := keys.get(match_key(str(wanted)))) is None:
            raise remarks.refusal(unknown("sheet", wanted, titles))
    else:
        visible = [sheet for sheet in sheets if sheet.visible] or sheets
        ranks = list(map(_likeness_to_table, visible)) if len(visible) > 1 else [0]
        best = max(ranks)
        chosen, *others = (each for each, rank in zip(visible, ranks, strict=True) if rank == best)
        if others and best:
            listed = some_of(repr(sheet.title) for sheet in (chosen, *others))
            first = Remedy("for the first", sheet=chosen.title)
            raise remarks.refusal(f"there are tables on several sheets ({listed}); pick one", first)
    unread = some_of(repr(title) for title in titles if title != chosen.title)
    remarks.note(f"read the sheet {chosen.title!r}" + (f", and not {unread}" if unread else ""))
    remarks.guess(sheet=chosen.title)
    return chosen


def _likeness_to_table(sheet: Sheet) -> int:
    """0 for an empty sheet, 1 for notes, 2 for rows with numbers below a first row."""
    rows = [cells for _, cells in islice(sheet.rows(), 50)]
    numbers = sum(is_number(cell) for cells in rows[1:] for cell in cells[:200])
    return 2 if numbers > 1 else int(bool(rows))


def _rows(
    sheet: Any, formulas: Any = None, zeros_are_stale: bool = False, *, name: str, width: int
) -> Iterator[Row]:
    with _explained(name):
        for each in (sheet, formulas or sheet):
            each.reset_dimensions()  # the stated size may be too small, and would hide cells
        twins = formulas.iter_rows() if formulas else repeat(())
        reach = scanned = 0
        for number, (row, twin) in enumerate(zip(sheet.iter_rows(), twins, strict=False), start=1):
            if number > _LAST_ROW:
                raise InputError(f"{name} has cells below row {_LAST_ROW:,}, the last of a sheet")
            if (scanned := scanned + len(row)) > limits.CELLS:  # formatting makes empty cells too
                limits.require_within(f"{name}: the number of cells", scanned, limits.CELLS)
            if not row:
                continue
            cells = ["" if cell.value is None else _text(cell) for cell in row]
            for position, cell in enumerate(twin):
                if cell.data_type == "f" and _is_uncalculated(row[position], zeros_are_stale):
                    cells[position] = UNCALCULATED
            del cells[width:]
            while cells and not cells[-1].strip():
                cells.pop()
            if len(cells) > reach + _WIDEST_GAP and not any(cells[-_WIDEST_GAP - 1 : -1]):
                stray = row[len(cells) - 1].coordinate
                raise InputError(f"{name}: the cell {stray} lies far outside the table; set range")
            reach = max(reach, len(cells))
            if cells:
                yield number, cells


def _is_uncalculated(cell: Any, zeros_are_stale: bool) -> bool:
    """Programs that write formulas store no value with them, or a zero."""
    if cell.value is None:
        return bool(cell.data_type == "n")  # otherwise its result is the empty text
    return zeros_are_stale and cell.value == 0


def _text(cell: Any) -> str:
    text = cell_text(cell.value)
    percent = text[:1] == STORED and cell.has_style and _PERCENT_FORMAT.match(cell.number_format)
    return STORED_PERCENT + text[1:] if percent else text


def cell_text(value: object) -> str:
    """A stored value as the text that `cells.read_cell` takes."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float | Real | Decimal):
        return STORED + str(value).removesuffix(".0")
    text = "" if value is None else str(value)[:_LONGEST_TEXT]
    text = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return re.sub("[\0\f\v\ud800-\udfff]", " ", text)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl meets damage with errors of every type
        detail = str(error).partition("\n")[0][:100]
        raise InputError(f"{name} is damaged, or is not an XLSX workbook ({detail})") from error
