"""A table's header, and its cells as arrays, with their text at hand for names and messages."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import cast

import numpy as np
from numpy.typing import NDArray

from marketsim._types import Floats, Indices, Mask
from marketsim.errors import LimitError, some_of, unknown
from marketsim.files.inputs import InputFile
from marketsim.files.tables import names
from marketsim.files.tables.cells import EMPTY, SEPARATOR, WORD, Kinds, read_cells
from marketsim.files.tables.formats.source import Run
from marketsim.files.tables.remarks import Remarks, Remedy, TableError


class Grid:
    """The rows below the header. `values` and `kinds` are those of `cells.read_cell`.

    Methods take rows by their position here. `rows` gives their numbers in the file.
    """

    def __init__(
        self, remarks: Remarks, header: list[str], header_rows: list[int], delimiter: str | None
    ) -> None:
        self.remarks, self.delimiter = remarks, delimiter
        self.header, self.header_rows = header, header_rows
        self.short_rows: dict[int, int] = {}  # row number to count of cells
        self.currencies: set[str] = set()
        self._runs: list[Run] = []
        # The last of each is kept, since one run's cells and the names are asked for repeatedly.
        self._column = lru_cache(maxsize=1)(partial(_whole_column, self._runs))
        self._split = lru_cache(maxsize=1)(lambda text: [*text.split(SEPARATOR), ""])

    def fill(self, runs: Iterable[Run]) -> None:
        """Read a run at a time, so that only one run's cells are ever Python objects."""
        parts = []
        for run in runs:
            values, kinds, currencies = read_cells(run.text)
            self._runs.append(run)
            self.currencies |= currencies
            parts.append((values.reshape(-1, run.width), kinds.reshape(-1, run.width)))
        if not parts:
            raise self.remarks.refusal("there are no rows below its header")
        self._starts = np.cumsum([0, *(len(run.numbers) for run in self._runs)])
        self.rows: Indices = np.concatenate(
            [np.fromiter(run.numbers, np.intp) for run in self._runs]
        )
        self.values: Floats = np.empty((len(self.rows), len(self.header)))
        self.kinds: Kinds = np.empty(self.values.shape, np.uint8, order="F")  # read by column
        for start in self._starts[-2::-1]:
            values, kinds = parts.pop()
            here, width = slice(start, start + len(values)), values.shape[1]
            self.values[here, :width], self.values[here, width:] = values, np.nan
            self.kinds[here, :width], self.kinds[here, width:] = kinds, EMPTY

    def raw(self, rows: Indices, columns: int | Indices) -> list[str]:
        """The text of some rows of one column, or of cells given by row and column."""
        columns = np.broadcast_to(columns, rows.shape)
        if (np.diff(rows) < 0).any():
            order = np.argsort(rows)
            return list(map(self.raw(rows[order], columns[order]).__getitem__, order.argsort()))
        found: list[str] = []
        cuts = np.searchsorted(rows, self._starts)
        for k in np.flatnonzero(np.diff(cuts)):
            run, here = self._runs[k], slice(cuts[k], cuts[k + 1])
            places = (rows[here] - self._starts[k]) * run.width + columns[here]
            places[columns[here] >= run.width] = -1
            found += map(self._split(run.text).__getitem__, places.tolist())
        return found

    def texts(self, rows: Indices, columns: int | Indices) -> list[str]:
        """The same, tidied."""
        if isinstance(columns, int) and len(rows) > max(1000, len(self.rows) // 2):
            return cast(list[str], self._column(columns)[rows].tolist())
        return names.tidy_all(self.raw(rows, columns))

    def text(self, row: int, column: int) -> str:
        return self.texts(np.array([row]), column)[0]

    def contents(self, rows: Indices) -> tuple[Mask, Mask]:
        """Which columns have words in `rows`, and which have numbers."""
        kinds = self.kinds.T.take(rows, axis=1)
        return (kinds == WORD).any(axis=1), (kinds & (EMPTY | WORD) == 0).any(axis=1)

    def first_words(self, rows: Indices, column: int) -> list[str]:
        """Enough of a column's words to judge it by."""
        return self.texts(rows[self.kinds[rows, column] == WORD][:20], column)

    def position(self, column: int) -> str:
        return f"column {column + 1}"

    def title(self, column: int) -> str:
        """A column as settings name it: by its header, or by position if that is not enough."""
        position = self.position(column)  # which may itself be another column's header
        titles = (self.header[column], position, position.replace(" ", " #"))
        return next((t for t in titles if t and self.find_all(t) == [column]), position)

    def find_all(self, title: str) -> list[int]:
        """The columns with this title in any case or padding, with or without their unit."""
        key, (by_title, by_role, by_position) = names.match_key(title), self._indexes
        return by_title.get(key) or by_role.get(key) or by_position.get(key.replace("#", ""), [])

    def find(self, title: str) -> int:
        """The one column with this title."""
        first, *others = self.find_all(title) or [-1]
        if first < 0:
            raise self.remarks.refusal(unknown("column", title, filter(None, self.header[:5000])))
        if others:
            later = list(map(self.title, others))
            repeats = f"{self.label(first)} is repeated in {some_of(later)}"
            raise self.remarks.refusal(repeats, Remedy("to keep the first", exclude=later))
        return first

    @cached_property
    def _indexes(self) -> Sequence[dict[str, list[int]]]:
        header, indexes = self.header, []
        positions = map(self.position, range(len(header)))
        for keys in (map(names.match_key, header), map(names.role_key, header), positions):
            indexes.append(defaultdict[str, list[int]](list))
            for column, key in enumerate(keys):
                indexes[-1][key].append(column)
        return indexes

    def label(self, column: int) -> str:
        """A column as messages name it."""
        return f"column {names.shown(self.header[column]) if self.header[column] else column + 1}"

    def rows_named(self, rows: Sequence[int] | Indices) -> str:
        """``row 3``, or ``rows 3, 5, 8 and 40 more``."""
        return f"row{'s' * (len(rows) > 1)} {some_of(self.rows[rows].tolist())}"

    def without(self, rows: Sequence[int] | Indices) -> dict[str, list[int] | list[str]]:
        """The setting that leaves out these rows."""
        return {"skip": self.rows[rows].tolist()}

    def place(self, row: int, column: int) -> str:
        """A cell as messages name it."""
        return f"{self.rows_named([row])}, {self.label(column)}"

    def fault(self, row: int, column: int, problem: str, *remedies: Remedy) -> TableError:
        """The error for one cell, with file, row and column."""
        return self.remarks.refusal(problem, *remedies, place=self.place(row, column))

    def refuse_short(self, rows: Indices) -> None:
        """Refuse any of `rows` that has too few cells."""
        numbers = self.rows[rows]
        if short := [number for number in self.short_rows if number in numbers]:
            skipping = Remedy("if it holds no data", skip=short)
            raise self.ragged(short[0], self.short_rows[short[0]], skipping)

    def ragged(self, number: int, count: int, *remedies: Remedy) -> TableError:
        """The error for a row with too few or too many cells."""
        cause = "every column needs a cell, even an empty one"
        if count > len(self.header):
            cause = "a cell that holds the separator needs quotes, and every column a header"
            if self.delimiter == ",":
                cause += " (is there a decimal comma, or a number such as 1,200?)"
        first = "the header" if self.header_rows else "the first row"
        problem = f"{count} cell{'s' * (count > 1)}, but {first} has {len(self.header)}; {cause}"
        return self.remarks.refusal(problem, *remedies, place=f"row {number}")


def _whole_column(runs: list[Run], column: int) -> NDArray[np.object_]:
    texts = chain.from_iterable(names.tidy_all(run.column(column)) for run in runs)
    return np.fromiter(texts, object, sum(len(run.numbers) for run in runs))


class Region:
    """Some rows and columns of a grid."""

    def __init__(self, grid: Grid, rows: Indices, columns: Sequence[int]) -> None:
        self.grid, self.rows, self.columns = grid, rows, np.array(columns, dtype=np.intp)
        self.kinds: Kinds = grid.kinds.T[self.columns].take(rows, axis=1).T

    def values(self) -> Floats:
        """A copy of the values, with NaN wherever there is no number."""
        return self.grid.values[np.ix_(self.rows, self.columns)]

    def having(self, flags: int, without: int = 0) -> Mask:
        """The cells whose kind has all of `flags` and none of `without`."""
        return np.asarray(self.kinds & (flags | without) == flags)

    def cells(self, mask: Mask) -> tuple[Indices, Indices]:
        """The grid's rows and columns for the cells in `mask`."""
        rows, columns = np.nonzero(mask) if mask.any() else np.zeros((2, 0), dtype=np.intp)
        return self.rows[rows], self.columns[columns]

    def first(self, mask: Mask) -> tuple[int, int]:
        row, column = divmod(int(mask.argmax()), len(self.columns))
        return int(self.rows[row]), int(self.columns[column])

    def example(self, mask: Mask) -> str:
        """The first cell in `mask`, with its place."""
        cell = self.first(mask)
        return f"{names.shown(self.grid.text(*cell))} ({self.grid.place(*cell)})"

    def refuse(self, mask: Mask, problem: str, *remedies: Remedy) -> None:
        """Refuse the first cell in `mask`, if any. ``{}`` in `problem` stands for its text."""
        if count := np.count_nonzero(mask):
            cell = self.first(mask)
            problem = problem.replace("{}", names.shown(self.grid.text(*cell)), 1)
            more = f" (the first of {count:,} such cells)" if count > 1 else ""
            raise self.grid.fault(*cell, problem + more, *remedies)


@contextmanager
def within_memory(file: InputFile) -> Iterator[None]:
    """Turn a lack of memory into an error of our own."""
    try:
        yield
    except MemoryError:
        raise LimitError(f"{file.name} does not fit in the memory that is free") from None
