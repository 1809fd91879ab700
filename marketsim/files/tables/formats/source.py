"""Rows of text, whichever kind of file they come from, and the ones that the options choose."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from marketsim.errors import InputError
from marketsim.files.tables.cells import SEPARATOR
from marketsim.files.tables.options import TableOptions

Row: TypeAlias = tuple[int, list[str]]  # the row's number in the file, from 1, and its cells
FIRST_ROWS = 100  # a guessed header is among these
_CORNER = r"\$?([A-Z]{0,3})\$?([1-9][0-9]{0,8})?"


class Run(NamedTuple):
    """Rows of equal width, with all their cells in one string, joined by `SEPARATOR`."""

    numbers: Sequence[int]
    width: int
    text: str

    def rows(self) -> Iterator[Row]:
        cells = iter(self.text.split(SEPARATOR))
        return ((number, list(islice(cells, self.width))) for number in self.numbers)

    def column(self, column: int) -> list[str]:
        if column >= self.width:  # a workbook's later rows may be wider
            return [""] * len(self.numbers)
        return self.text.split(SEPARATOR)[column :: self.width]


class Source(NamedTuple):
    """A file's rows that are not blank. The `FIRST_ROWS` come singly, and later ones may not."""

    rows: Iterator[Row | Run]
    last_row: int  # as far as it is known beforehand
    delimiter: str | None = None  # None for a workbook, whose cells cannot slip sideways
    quoted: bool = False  # whether the lines just after the first all open with a quotation mark


def corners(cells: str | None) -> tuple[int, int, int, int]:
    """The first and last row and column, from 1, of ``A5:F40``, ``A5:F``, ``B:F`` or ``5:40``."""
    if found := re.fullmatch(f"{_CORNER} ?: ?{_CORNER}", (cells or ":").strip().upper()):
        left, right = (
            sum(26**i * (ord(letter) - 64) for i, letter in enumerate(found[k][::-1]))
            for k in (1, 3)
        )
        top, bottom, right = int(found[2] or 1), int(found[4] or 10**9), right or 10**9
        if top <= bottom and left <= right:
            return top, bottom, left or 1, right
    raise InputError(f'range must run from top left to bottom right, like "A5:F40", not {cells!r}')


def chosen_rows(rows: Iterable[Row | Run], options: TableOptions) -> Iterator[Row | Run]:
    """Apply `range` and `skip`, and drop what is above a stated `header`."""
    top, bottom, left, right = corners(options.range)
    header, skip = set(options.header or ()), set(options.skip or ())
    top = max(top, max(header, default=0))
    for item in rows:
        if not isinstance(item, Run):
            singly: Iterable[Row] = [item]
        elif options.range or item.numbers[0] <= top or not skip.isdisjoint(item.numbers):
            singly = item.rows()
        else:
            yield item
            continue
        for number, cells in singly:
            if number > bottom:
                return
            if options.range:  # emptied and not cut, so that columns keep their numbers
                cells = [""] * min(left - 1, len(cells)) + cells[left - 1 : right]
            wanted = number in header or (number >= top and number not in skip)
            if wanted and (not options.range or "".join(cells).strip()):
                yield number, cells
