"""Guessing `header`: where it is among a table's first rows."""

from collections import Counter

from marketsim.errors import some_of
from marketsim.files.tables import names
from marketsim.files.tables.cells import is_number
from marketsim.files.tables.formats.source import Row, Source
from marketsim.files.tables.guesses.vocabulary import (
    IDENTIFIER,
    NOT_A_NUMBER,
    ROLE_HEADERS,
    ROLE_WORDS,
)
from marketsim.files.tables.remarks import Remarks, Remedy

_GLANCE = 300  # columns that are enough to judge a row by


class _Line:
    """A row, as far as is needed to judge whether it is the header."""

    def __init__(self, row: Row) -> None:
        self.number, cells = row
        glance = enumerate(cells[:_GLANCE])
        self.cells = {position: cell for position, cell in glance if cell.strip()}
        self.numeric = {position for position, cell in self.cells.items() if is_number(cell)}
        self.keys = {names.role_key(cell) for cell in self.cells.values()}


def guess_header(rows: list[Row], remarks: Remarks) -> tuple[int, int]:
    """Where in `rows` the table begins, and where its data do."""
    options, lines = remarks.options, list(map(_Line, rows))
    asked = (*options.role_columns.values(), *options.keep, *options.numbers, *options.where)
    roles = ROLE_WORDS | set(map(names.role_key, asked))
    goods = set(map(names.role_key, options.goods or ()))
    start = _length_of_preamble(lines, roles | goods)
    start += _first_of_table(lines[start:], roles | goods)
    line, below, stop = lines[start], lines[start + 1 :], start + 1
    names_a_role = any(key in roles or IDENTIFIER.fullmatch(key) for key in line.keys)
    if not line.numeric:
        start, stop = _widened(lines, start)
    elif names_a_role or (goods and goods <= line.keys) or _has_empty_corner(line, below):
        pass  # its numbers are the names of goods
    elif _heads_numbers_with_word(line, below):
        doubt = f"row {line.number} was taken as the header, though it has numbers in it"
        remarks.warn(doubt, Remedy("if there is no header", header=[0]))
    else:
        stop = start
    if stop > start + 1:
        remarks.note(f"the header is rows {some_of(line.number for line in lines[start:stop])}")
    if above := lines[:start]:
        listed = some_of((names.shown(" ".join(line.cells.values())) for line in above), 3)
        said = f"the table begins in row {lines[start].number}; left out above it: {listed}"
        if any(line.numeric for line in above):
            header = [line.number for line in lines[start:stop]] or [0]
            remarks.warn(said, Remedy("if that is right", header=header))
        else:
            remarks.note(said)
    return start, stop


def _widened(lines: list[_Line], header: int) -> tuple[int, int]:
    """Add the rows of text next to the header that name columns which it does not tell apart."""
    data = next((line for line in lines[header:] if line.numeric), lines[header])
    uses = Counter(lines[header].cells.values())
    named = {position for position, cell in lines[header].cells.items() if uses[cell] == 1}
    gaps = data.cells.keys() - lines[header].cells.keys() - {min(data.cells, default=0)}
    gaps |= data.cells.keys() if max(uses.values(), default=0) > 1 else set()
    ends = []
    for step, unnamed in ((-1, gaps), (1, data.numeric - named)):
        end = header
        while 0 <= end + step < len(lines):
            line = lines[end + step]
            adjacent = line.number == lines[end].number + step and len(line.cells) > 1
            if line.numeric or not adjacent or unnamed.isdisjoint(line.cells):
                break
            end, unnamed = end + step, unnamed - line.cells.keys()
        ends.append(end)
    return ends[0], ends[1] + 1


def with_row_names(
    header: list[str], rows: list[list[str]], source: Source, remarks: Remarks
) -> list[str]:
    """The header, with a first cell added if it lacks one for row names, as R writes tables."""
    if source.delimiter is None or {len(cells) for cells in rows} != {len(header) + 1}:
        return header
    labels = [cells[0].strip() for cells in rows]
    if len(set(labels) - {""}) < len(labels) or not any(cells[-1].strip() for cells in rows):
        return header
    if numbered := all(map(is_number, labels)):  # a decimal comma also adds a cell to every row
        evident = source.quoted or (_counts(labels) and source.delimiter != ",")
    else:
        key = names.role_key(header[0])
        titled = key in (*ROLE_HEADERS["name"], "who", "") or IDENTIFIER.fullmatch(key)
        evident = (source.quoted or source.delimiter == " ") and not titled
    if not evident:
        return header
    remarks.note("the header is one cell short, so each row's first cell was taken as its label")
    return ["row names" if numbered else "", *header]


def _counts(labels: list[str]) -> bool:
    return labels in ([str(i + base) for i in range(len(labels))] for base in (0, 1))


def _length_of_preamble(lines: list[_Line], known: frozenset[str]) -> int:
    """Count the rows like ``Exported, 2026`` that a blank row parts from a header and its data."""
    for i, (last, header, data) in enumerate(zip(lines, lines[1:], lines[2:], strict=False)):
        if len(last.cells) > 2 or min(last.cells, default=0) in last.numeric:
            break
        if last.numeric and lines[0].keys & known:  # a table of two columns, by now
            break
        parted = header.number > last.number + 1 and len(header.cells) >= len(last.cells)
        if parted and not header.numeric and data.numeric & header.cells.keys():
            is_table = any(line.numeric for line in lines[: i + 1]) and not lines[0].numeric
            return 0 if is_table and not header.keys & known else i + 1
    return 0


def _first_of_table(lines: list[_Line], known: frozenset[str]) -> int:
    """The likeliest header, or else the first row of data. `known` names mark a header."""
    spanning = _spanning(lines)
    first_data = next((i for i in spanning if lines[i].numeric), len(lines))
    above_data = [i for i in spanning if i < first_data]

    def is_marked(i: int) -> bool:
        line = lines[i]
        if not line.keys & known or len(line.cells) < 2 or (above_data and _gives_budgets(line)):
            return False
        if i <= first_data:
            return i == first_data or not line.numeric
        # Then the numbers above it must be details of the export, and no table.
        set_off = line.number > lines[i - 1].number + 1 or not above_data
        return set_off and not line.numeric and not any(lines[j].keys & known for j in above_data)

    def likelihood(i: int) -> tuple[bool, int, bool, int]:
        line = lines[i]
        leads_on = i + 1 < len(lines) and lines[i + 1].number == line.number + 1
        return bool(line.keys & known), len(line.keys), leads_on, -i

    if candidates := above_data + list(filter(is_marked, range(len(lines)))):
        return max(candidates, key=likelihood)
    start = next((i for i, line in enumerate(lines) if len(line.numeric) > 1 or i == first_data), 0)
    above = lines[max(start - 1, 0)]  # a header with gaps, or one that a ragged row outruns
    return start - 1 if start and len(above.cells) > 1 and not above.numeric else start


def _spanning(lines: list[_Line]) -> list[int]:
    """The rows that fill most of the columns that the data do. A title does not."""
    data = [line for line in lines if line.numeric] or lines
    data = data[len(data) // 2 :]
    counts = Counter(position for line in data for position in line.cells)
    usual = sorted(position for position, count in counts.items() if 2 * count >= len(data))
    span = set(usual[1:] or usual or counts)  # the first column often has no header
    return [i for i, line in enumerate(lines) if 2 * len(span & line.cells.keys()) > len(span)]


def _gives_budgets(line: _Line) -> bool:
    """Whether it is a transposed table's row of budgets, or of rho."""
    return len(line.cells) == len(line.numeric) + 1 and bool(line.keys & {"budget", "rho", "sigma"})


def _has_empty_corner(line: _Line, below: list[_Line]) -> bool:
    """Whether the row is empty above a column of names or of row numbers."""
    first = min(below[0].cells, default=_GLANCE) if below else _GLANCE
    if first >= min(line.cells, default=0) or any(first not in other.cells for other in below):
        return False
    counting = _counts([other.cells[first].strip() for other in below])
    return first not in below[0].numeric or (counting and _numbers_are_whole(line))


def _heads_numbers_with_word(line: _Line, below: list[_Line]) -> bool:
    """Whether the row is like ``tea, coffee, 7``, and not like data with one spoilt cell."""
    if not below or not _numbers_are_whole(line):
        return False
    return any(
        position in below[0].numeric and not NOT_A_NUMBER.fullmatch(names.match_key(cell))
        for position, cell in line.cells.items()
        if cell.strip()[0].isalpha() and not any(map(is_number, cell.split()))
    )


def _numbers_are_whole(line: _Line) -> bool:
    return all(line.cells[position].strip().isdecimal() for position in line.numeric)
