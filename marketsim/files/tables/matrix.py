"""A table as a plain matrix, with or without a header and names."""

import numpy as np

from marketsim._types import Floats, Indices
from marketsim.errors import InputError, some_of
from marketsim.files.inputs import InputFile
from marketsim.files.tables import names
from marketsim.files.tables.cells import EMPTY, WORD
from marketsim.files.tables.grid import Grid, Region
from marketsim.files.tables.guesses import vocabulary
from marketsim.files.tables.guesses.columns import counts_rows
from marketsim.files.tables.guesses.rows import (
    body_rows,
    labelled_rows,
    supply_rows,
    without_totals,
)
from marketsim.files.tables.numbers import read_amounts, settle_numbers
from marketsim.files.tables.opening import read_grid
from marketsim.files.tables.remarks import Remarks

_WEIGHT = ("weight", "weights")


def read_matrix(file: InputFile, remarks: Remarks, what: str) -> tuple[Floats, list[str] | None]:
    """The numbers of a table of `what` (states or weights), and the rows' names if it has any."""
    with np.errstate(over="ignore", invalid="ignore"):
        grid = read_grid(file, remarks)
        rows = _below_counting_header(grid, body_rows(grid))
        first = np.flatnonzero((grid.kinds[rows] != EMPTY).any(axis=0))[:1].tolist()
        labels = labelled_rows(grid, rows, first)
        labels = {} if supply_rows(labels) or len(labels) == len(rows) else labels
        plain = rows[~np.isin(rows, list(labels))]
        columns, name_column = _columns(grid, plain, what)
        settle_numbers(grid, rows, columns)
        if labels or what == "states":  # one weight may well be the sum of the others
            rows = without_totals(grid, plain, labels, columns, name_column)
    region = Region(grid, rows, columns)
    values, empty = read_amounts(region), region.having(EMPTY)
    if what == "weights":
        region.refuse(empty, "the weight is empty")
    elif empty.any():
        values[empty] = 0
        remarks.warn(f"empty cells were read as 0, the first being {region.example(empty)}")
    return values, None if name_column is None else grid.texts(rows, name_column)


def _below_counting_header(grid: Grid, rows: Indices) -> Indices:
    """Leave out a header of 0, 1, 2, as pandas writes it. That is no distribution."""
    first = grid.values[rows[0]]
    first = first[1:] if np.isnan(first[0]) else first
    counts = len(first) > 1 and first[0] in (0, 1) and first[-1] > 1 and (np.diff(first) == 1).all()
    if not grid.header_rows and len(rows) > 1 and counts:
        grid.remarks.note(f"row {grid.rows[rows[0]]} numbers the columns, and was left out")
        return rows[1:]
    return rows


def _columns(grid: Grid, rows: Indices, what: str) -> tuple[list[int], int | None]:
    """The columns of numbers, and the one of names."""
    has_words, has_numbers = grid.contents(rows)
    keys = [names.role_key(title) for title in grid.header]
    used = [c for c, key in enumerate(keys) if key or has_words[c] or has_numbers[c]]
    labels = [c for c in used if _is_label(grid, rows, c, keys[c], first=c == used[0])]
    worded = [c for c in used if has_words[c] and not has_numbers[c]][:300]
    texts = [c for c in worded if not all(map(_is_failed_number, grid.first_words(rows, c)))]
    others = {*labels, *texts}
    columns = [column for column in used if column not in others]
    weights = [column for column in columns if keys[column] in _WEIGHT]
    if weights and what == "weights":
        columns = weights
    elif weights:
        columns = [column for column in columns if column not in weights]
        grid.remarks.warn("its weights were not used; to use them, give the file as --weights too")
    if not columns:
        raise InputError(f"{grid.remarks.file} has no column of numbers")
    name_column = next(iter(texts), None)
    if left_out := sorted(set(used) - {*columns, name_column}):
        grid.remarks.note(f"left out: {some_of(map(grid.label, left_out))}")
    return columns, name_column


def _is_label(grid: Grid, rows: Indices, column: int, key: str, *, first: bool) -> bool:
    if not key:
        headed = bool(grid.header_rows)
        return first and (headed or len(rows) > 2) and _counts_beside_others(grid, rows, column)
    known = (vocabulary.IDENTIFIER, vocabulary.ROW_NUMBER, vocabulary.FORM_FIELD, vocabulary.TOTAL)
    if key in (*vocabulary.ROLE_HEADERS["name"], "state") or any(p.fullmatch(key) for p in known):
        return True
    return first and len(rows) > 2 and _counts_beside_others(grid, rows, column)


def _counts_beside_others(grid: Grid, rows: Indices, column: int) -> bool:
    others = grid.kinds[rows[0], column + 1 :] & (EMPTY | WORD)
    return bool((others == 0).any()) and counts_rows(grid, column, rows)


def _is_failed_number(text: str) -> bool:
    """Whether a word is such as NaN, or a complex number."""
    if vocabulary.NOT_A_NUMBER.fullmatch(text.casefold()):
        return True
    try:
        complex(text.replace(" ", "").replace("i", "j"))
    except ValueError:
        return False
    return any(map(str.isdigit, text))
