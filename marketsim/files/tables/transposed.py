"""Reading a table with one row a good, by turning it into a wide one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from marketsim._types import Indices
from marketsim.errors import some_of
from marketsim.files.tables import names
from marketsim.files.tables.cells import EMPTY, SEPARATOR, WORD
from marketsim.files.tables.formats.source import Run
from marketsim.files.tables.grid import Grid, Region
from marketsim.files.tables.guesses.rows import leave_out
from marketsim.files.tables.guesses.vocabulary import meaning_of
from marketsim.files.tables.numbers import read_words
from marketsim.files.tables.options import TableOptions
from marketsim.files.tables.remarks import Remedy
from marketsim.files.tables.wide import Matrix, read_wide


class _Transposed(Grid):
    """A grid whose rows are the file's columns, and whose messages speak of the file."""

    def __init__(self, grid: Grid, rows: Indices, label: int, buyers: list[int]) -> None:
        header = [grid.header[label], *grid.texts(rows, label)]
        super().__init__(grid.remarks, header, [], grid.delimiter)
        self._numbers = [max(grid.header_rows, default=0), *grid.rows[rows].tolist()]
        cells = grid.raw(rows.repeat(len(buyers)), np.tile(buyers, len(rows)))
        lines = ([grid.title(c), *cells[i :: len(buyers)]] for i, c in enumerate(buyers))
        text = SEPARATOR.join(map(SEPARATOR.join, lines))
        self.fill([Run([column + 1 for column in buyers], len(header), text)])

    def position(self, column: int) -> str:
        return f"row {self._numbers[column]}"

    def label(self, column: int) -> str:
        title = self.header[column]
        return self.position(column) + (title and f" ({names.shown(title)})")

    def rows_named(self, rows: Sequence[int] | Indices) -> str:
        titles = map(names.shown, self.texts(np.array(rows), 0))
        return f"column{'s' * (len(rows) > 1)} {some_of(titles)}"

    def without(self, rows: Sequence[int] | Indices) -> dict[str, list[int] | list[str]]:
        return {"exclude": self.texts(np.array(rows), 0)}


def read_transposed(grid: Grid, body: Indices) -> Matrix:
    """One row a good, one column a buyer."""
    options = grid.remarks.options
    if options.name_column and grid.find_all(options.name_column):  # it means the goods' names
        options = replace(options, good_column=options.name_column, name_column=None)
    label, buyers = _guess_columns(grid, body, options)
    filled = (Region(grid, body, buyers).kinds != EMPTY).any(axis=1)
    if not filled.all():
        leave_out(grid, body[~filled], "headings with no numbers")
    grid.refuse_short(body[filled])
    turned = _Transposed(grid, body[filled], label, buyers)
    read_words(turned)
    # What the options say of the file's columns is done; the rest is about the turned grid's.
    goods = [title for title in options.exclude if not grid.find_all(title)]
    options = replace(options, exclude=goods, where={}, good_column=None, value_column=None)
    options = replace(options, name_column=options.name_column or turned.title(0))
    return read_wide(turned, np.arange(len(buyers)), options)


def _guess_columns(grid: Grid, body: Indices, options: TableOptions) -> tuple[int, list[int]]:
    """The column that names the goods, and those that are buyers."""
    remarks = grid.remarks
    has_words, has_numbers = grid.contents(body)
    left_out = {c for title in (*options.exclude, *options.where) for c in grid.find_all(title)}
    columns = [c for c in np.flatnonzero(has_words | has_numbers).tolist() if c not in left_out]
    label = grid.find(options.good_column) if options.good_column else _labels(grid, body, columns)
    numeric = [c for c in columns if has_numbers[c] and c != label]
    before = [c for c in numeric if c < label and meaning_of(grid.header[c]) != "supply"]
    # Rising numbers just before the goods' names are their codes.
    codes = [c for c in before[-1:] if not (np.diff(grid.values[body, c]) <= 0).any()]
    if not (buyers := [c for c in numeric if c not in codes or c == numeric[-1]]):
        raise remarks.refusal(f"there is no column of numbers beside {grid.label(label)}")
    if titles := [grid.title(c) for c in before if c not in codes and label < buyers[-1]]:
        doubt = f"read as buyers, though before the goods' names: {some_of(map(repr, titles))}"
        remarks.warn(doubt, Remedy("if they hold codes", exclude=titles))
    remarks.guess(good_column=grid.title(label))
    remarks.note(f"read as transposed: each row is a good, named in {grid.label(label)}")
    if others := sorted(set(columns) - {label, *buyers}):
        remarks.note(f"left out as no buyers: {some_of(map(grid.label, others))}")
    return label, buyers


def _labels(grid: Grid, rows: Indices, columns: list[int]) -> int:
    """The column of text that best tells the rows apart, or else the first column."""
    texts = [c for c in columns[:20] if 2 * (grid.kinds[rows, c] == WORD).sum() > len(rows)]
    return max(texts, key=lambda c: len(set(grid.texts(rows, c))), default=min(columns, default=0))
