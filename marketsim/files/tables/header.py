"""The titles of a table's columns."""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, chain, zip_longest

from marketsim.errors import InputError
from marketsim.files.tables import names
from marketsim.files.tables.formats.source import FIRST_ROWS, Row, Run, Source
from marketsim.files.tables.guesses.header import guess_header, with_row_names
from marketsim.files.tables.remarks import Remarks

_MOST_CELLS = 10**6


def take_header(
    rows: Iterator[Row | Run], source: Source, remarks: Remarks
) -> tuple[list[str], list[int], Iterator[Row | Run]]:
    """The columns' titles, the rows that gave them (perhaps none), and the rows below."""
    first: list[Row] = []
    for item in rows:
        first += item.rows() if isinstance(item, Run) else [item]
        if len(first) >= FIRST_ROWS or len(first) * len(first[-1][1]) > _MOST_CELLS:
            break
    if not first:
        raise InputError(
            f"{remarks.file} is empty" + " in that range" * bool(remarks.options.range)
        )
    if (stated := remarks.options.header) is None:
        start, stop = guess_header(first[:FIRST_ROWS], remarks)
    else:
        start, stop = 0, sum(number in stated for number, _ in first)
        if any(stated) and not stop:
            raise remarks.refusal(f"the header's row, {stated[0]}, is empty")
    numbers = [number for number, _ in first[start:stop]]
    remarks.guess(header=numbers or [0])
    header = [""] * len(first[start][1])
    if numbers:
        header = _titles([cells for _, cells in first[start:stop]])
        header = with_row_names(header, [cells for _, cells in first[stop:]], source, remarks)
    return header, numbers, chain(first[stop:], rows)


def _titles(rows: list[list[str]]) -> list[str]:
    """Each column's lowest filled cell, with the groups above it if that is not enough."""
    columns = list(zip_longest(*map(names.tidy_all, rows), fillvalue=""))
    lowest = [next(filter(None, reversed(cells)), "") for cells in columns]
    uses = Counter(lowest)
    groups = accumulate(columns, lambda left, here: tuple(map(lambda a, b: b or a, left, here)))
    return [
        " ".join(dict.fromkeys(filter(None, [*above[:-1], title])))
        if title and uses[title] > 1
        else title
        for title, above in zip(lowest, groups, strict=True)
    ]
