"""CSV and TSV files as rows of text."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, repeat

from marketsim import limits
from marketsim.errors import InputError
from marketsim.files.inputs import InputFile, decode_with_encoding
from marketsim.files.tables.cells import SEPARATOR, is_number
from marketsim.files.tables.formats.source import FIRST_ROWS, Row, Run, Source
from marketsim.files.tables.names import shown
from marketsim.files.tables.remarks import Remarks, Remedy

MOST_COLUMNS = limits.GOODS + 100  # room for names, budgets and the like
_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_SEP_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t ]*(?=\n|\Z)', re.IGNORECASE)
_UNSPLIT = re.compile(r"[0-9] *[,;\t|]|[,;\t|] *[0-9]")
_CHUNK = 2**18


def open_delimited(file: InputFile, remarks: Remarks) -> Source:
    """Decode a text file and find what separates its cells."""
    options = remarks.options
    text, encoding, guessed, rivals = decode_with_encoding(file, options.encoding)
    if rivals is not None:
        choices = (Remedy(f"for {shown(name)}", encoding=page) for page, name in rivals.items())
        doubt = f"it is not UTF-8, and was read as {encoding}, which may have garbled names"
        remarks.warn(f"{doubt}; if so, save it as UTF-8", *choices)
    elif guessed:
        remarks.note("it is not UTF-8; if names look wrong, set encoding")
    delimiter = options.delimiter
    if declared := _SEP_LINE.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if text.lstrip()[:15].lower().startswith(("<!doctype html", "<html", "<?xml")):
        raise InputError(f"{file.name} is a web page or XML, not a table; save it as CSV or XLSX")
    delimiter = delimiter or _find_delimiter(text, headed=remarks.settable)
    remarks.guess(encoding=encoding, delimiter=delimiter)
    remarks.note(f"read as {encoding} text, separated by {_NAMES.get(delimiter, repr(delimiter))}")
    tail = text[-_CHUNK:]
    last_row = text.count("\n") + 1 - tail.count("\n", len(tail.rstrip()))
    limits.require_within(f"{file.name}: the number of rows", last_row, options.most_cells + 100)
    lines = text[:_CHUNK].split("\n")[:FIRST_ROWS]
    quoted = all(line.startswith('"') for line in lines[1:] if line.strip())
    return Source(_rows(text, delimiter, remarks), last_row, delimiter, quoted)


def _find_delimiter(text: str, *, headed: bool) -> str:
    """The one that best takes the numbers apart, and then gives most rows the same length."""
    lines = [line[:2000] for line in text[:_CHUNK].split("\n") if line.strip()][:100]
    sample = "\n".join(line for line in lines if not line.startswith("#"))
    present = [mark for mark in ",\t;|" if mark in sample]
    if set(present) <= {","} and re.search(r"\S +[-+.]?[0-9]", sample):
        top, *below = sample.split("\n")
        spaced = sum(map(is_number, sample.split())) > len(below) // 2
        # Under a header, 1 200 on a line of its own is one number.
        if spaced and "," not in top and not (headed and all(map(is_number, below))):
            present.append(" ")

    def score(delimiter: str) -> tuple[int, int]:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows += csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        cells = [cell for row in rows for cell in row[:30]]
        split = sum(1 if is_number(cell) else -bool(_UNSPLIT.search(cell)) for cell in cells)
        return split, max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    return max(present, key=score) if len(present) > 1 else [*present, ","][0]


def _chunks(text: str, delimiter: str, name: str) -> Iterator[str]:
    """Whole lines, a chunk at a time so that the text is never copied whole."""
    padded_quote = re.compile(f'" +(?={re.escape(delimiter)}|\n|\\Z)')
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        last_line = max(start, text.rfind("\n", start, end - 1))
        columns = text.count(delimiter, last_line, end) + 1
        limits.require_within(f"{name}: the number of columns", columns, MOST_COLUMNS)
        chunk = text[start:end].removesuffix("\n")
        if delimiter == " ":
            yield "\n".join(map(str.rstrip, chunk.split("\n")))
        else:
            yield padded_quote.sub('"', chunk) if '" ' in chunk else chunk
        start = end


def _rows(text: str, delimiter: str, remarks: Remarks) -> Iterator[Row | Run]:
    """Each chunk as one `Run` if it is regular, and otherwise through the csv module."""
    chunks = _chunks(text, delimiter, remarks.file)
    waiting: deque[str] = deque()

    def lines() -> Iterator[str]:
        while True:
            if not waiting:  # a quoted cell runs on into the next chunk
                if (more := next(chunks, None)) is None:
                    return
                waiting.extend(more.split("\n"))
            yield waiting.popleft() + "\n"

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = given = width = 0
    for chunk in chunks:
        if given >= FIRST_ROWS and (run := _as_run(chunk, delimiter, number + 1, width)):
            number += len(run.numbers)
            yield run
            continue
        waiting.extend(chunk.split("\n"))
        while waiting:
            number, line = number + 1, reader.line_num + 1
            try:
                cells = next(reader)
            except csv.Error as error:
                cause = "a cell is far too long, or " * ("field limit" in str(error))
                cause += "a quotation mark is out of place or never closed"
                raise InputError(f"{remarks.file}, row {number}: {cause}") from None
            if reader.line_num != line:
                _require_own_row(cells, delimiter, f"{remarks.file}, row {number}")
            if cells and (cells[0].strip() or "".join(cells).strip()):
                given, width = given + 1, len(cells)
                yield number, cells


def _as_run(chunk: str, delimiter: str, first: int, width: int) -> Run | None:
    """The chunk as a run, if it has no quotes, no blank row and no row of another width."""
    if '"' in chunk or delimiter == " ":
        return None
    lines = chunk.split("\n")
    blank = re.search(rf"\n(?:[^\S\n]|{re.escape(delimiter)})*+\n", f"\n{chunk}\n")
    if blank or set(map(str.count, lines, repeat(delimiter))) != {width - 1}:
        return None
    text = chunk.replace("\n", SEPARATOR).replace(delimiter, SEPARATOR)
    return Run(range(first, first + len(lines)), width, text.replace(SEPARATOR + " ", SEPARATOR))


def _require_own_row(cells: list[str], delimiter: str, where: str) -> None:
    """Refuse a cell of several lines that has swallowed rows, between two stray quotes."""
    for cell in cells:
        for line in islice(cell.split("\n"), 1, None):
            parts = line.split(delimiter)
            if len(parts) >= max(2, len(cells)) and any(map(is_number, parts)):
                raise InputError(f"{where}: a quotation mark is left open, and takes in later rows")
