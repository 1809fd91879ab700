"""A table as buyers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from marketsim._types import Floats, Indices, Mask
from marketsim.errors import InputError
from marketsim.files.inputs import InputFile
from marketsim.files.tables import names
from marketsim.files.tables.cells import EMPTY, WORD
from marketsim.files.tables.doubts.table import warn_of_codes, warn_of_table
from marketsim.files.tables.grid import Grid, within_memory
from marketsim.files.tables.guesses.layout import guess_layout
from marketsim.files.tables.guesses.rows import body_rows
from marketsim.files.tables.long import read_long
from marketsim.files.tables.numbers import read_amounts, read_rho, read_words
from marketsim.files.tables.opening import read_grid
from marketsim.files.tables.options import TableOptions
from marketsim.files.tables.remarks import Remarks, Remedy, TableError
from marketsim.files.tables.transposed import read_transposed
from marketsim.files.tables.wide import Matrix, buyer_names, read_wide

_RETRIED_BYTES = 2**20
_MOST_RETRIES = 4
_ENOUGH_RANKS = 5000  # rows


class ColumnUse(NamedTuple):
    """What became of a column, or of a transposed table's row, and the range of its numbers."""

    name: str
    role: str
    reason: str  # why it was left out
    low: float  # above `high` if it has no numbers, or they were not read
    high: float


@dataclass(frozen=True, eq=False)
class BuyerTable:
    """The n buyers that a table keeps, and its d goods. What the table does not give is None."""

    goods: tuple[str, ...]  # including any that nobody values
    values: Floats  # n by d, finite, not negative, and with something above 0 in every row
    names: list[str] | None  # an empty one is ``row 7``; they may repeat, with a warning
    rows: Indices  # each buyer's first row in the file, from 1
    budgets: Floats | None
    rho: Floats | None  # converted, if the column gives sigma
    supplies: Floats | None
    attributes: dict[str, NDArray[Any]]  # the columns in `keep`: floats and NaN, or else strings
    numbers: dict[str, Floats]  # the columns in `numbers`, 0 where empty
    columns: tuple[ColumnUse, ...]
    left_out_rows: list[int]
    options: TableOptions  # with the guesses filled in
    notes: tuple[str, ...]  # how the file was read
    warnings: tuple[str, ...]  # what the user should check
    suggestions: tuple[dict[str, Any], ...]  # the warnings' remedies, as dotted keys

    @property
    def left_out(self) -> dict[str, str]:
        """The reason for each column that was not used."""
        return {use.name: use.reason for use in self.columns if use.role == "left-out"}


def read_buyer_table(file: InputFile, options: TableOptions | None = None) -> BuyerTable:
    """Read a table of buyers, or raise an `InputError` that names the file, row and column.

    A refusal also tells what its first remedy would meet next, so that one try can mend it all.
    """
    try:
        return _read(file, Remarks(file.name, options or TableOptions()))
    except TableError as error:
        if len(file.data) < _RETRIED_BYTES:
            later = (text.removeprefix(file.name) for text in _next_faults(file, error))
            error.args = (". After that".join([str(error), *later]),)
        raise


def _next_faults(file: InputFile, error: TableError) -> Iterator[str]:
    """The refusals, and any doubt about the layout, that following each first remedy leads to."""
    for _ in range(_MOST_RETRIES):
        if error.retry is None:
            return
        try:
            _read(file, remarks := Remarks(file.name, error.retry))
        except InputError as later:
            yield str(later)
            error = later if isinstance(later, TableError) else TableError()
        else:
            yield from remarks.layout_warnings
            return


def _read(file: InputFile, remarks: Remarks) -> BuyerTable:
    with within_memory(file), np.errstate(all="ignore"):
        grid = read_grid(file, remarks)
        if not grid.header_rows:
            _number_columns(grid)
        read_words(grid)
        body = body_rows(grid)
        guess_layout(grid, body)
        if remarks.used.layout == "long":
            return _buyers(read_long(grid, body))
        if remarks.used.layout == "transposed":
            return _buyers(read_transposed(grid, body))
        return _buyers(read_wide(grid, body, remarks.used))


def _number_columns(grid: Grid) -> None:
    """Name the columns of a table with no header, if the user said that it has none."""
    if grid.remarks.options.header is None:
        raise grid.remarks.refusal(
            "numbers stand where the header should be",
            Remedy("if they are names", header=[int(grid.rows[0])]),
            Remedy("if there is no header", header=[0]),
            place=grid.rows_named([0]),
        )
    filled = np.logical_or(*grid.contents(np.arange(len(grid.rows))))
    grid.header = [grid.position(c) if each else "" for c, each in enumerate(filled)]


def _buyers(matrix: Matrix) -> BuyerTable:
    grid, roles, values = matrix.grid, matrix.roles, matrix.values
    remarks, options, single = grid.remarks, grid.remarks.options, roles.single
    empty = np.isnan(values)
    values[empty] = 0
    np.abs(values, out=values)  # -0 is 0
    if options.holds == "ranks":
        values = _from_ranks(remarks, values)
    numbers = {title: _amounts(matrix, roles.kept[title]) for title in options.numbers}
    budgets = _amounts(matrix, single["budget"], "the budget ") if "budget" in single else None
    kept = _able_to_buy(matrix, values.any(axis=1), budgets, list(numbers.values()))
    _tell_of_empty(matrix, empty & kept[:, None])
    rho = None
    for role in single.keys() & {"rho", "sigma"}:
        rho = read_rho(matrix.cells(single[role], kept), role)
    rows, values = matrix.rows[kept], values if kept.all() else values[kept]
    buyers = [*compress(matrix.names, kept)] if matrix.names else buyer_names(grid, roles, rows)
    warn_of_table(replace(matrix, values=values, rows=rows), buyers)
    # No option names a column of supplies, nor the header that names a transposed table's buyers.
    guessed = single.keys() - {"supply", "name" if options.layout == "transposed" else ""}
    remarks.guess(**{f"{role}_column": grid.title(single[role]) for role in guessed})
    return BuyerTable(
        goods=tuple(matrix.goods),
        values=values,
        names=buyers or None,
        rows=grid.rows[rows],
        budgets=None if budgets is None else budgets[kept],
        rho=rho,
        supplies=_supplies(matrix, values),
        attributes={title: _attribute(matrix, roles.kept[title])[kept] for title in options.keep},
        numbers={title: amounts[kept] for title, amounts in numbers.items()},
        columns=_column_uses(matrix),
        left_out_rows=sorted(remarks.used.skip or ()),
        # An empty skip says that no row is a total, and would not with a footnote's row added.
        options=replace(remarks.used, skip=[]) if options.skip == [] else remarks.used,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        suggestions=tuple(remarks.suggestions),
    )


def _amounts(matrix: Matrix, column: int, what: str = "") -> Floats:
    return np.nan_to_num(read_amounts(matrix.cells(column), what)[:, 0])


def _attribute(matrix: Matrix, column: int) -> NDArray[Any]:
    cells = matrix.cells(column)
    if cells.having(WORD).any() or cells.having(EMPTY).all():
        return np.array(matrix.grid.texts(cells.rows, column), dtype=object)
    return cells.values()[:, 0]


def _able_to_buy(matrix: Matrix, wanting: Any, budgets: Floats | None, owned: list[Floats]) -> Mask:
    """Of the buyers who are `wanting` some good, those with money or something to sell."""
    grid = matrix.grid
    able = wanting if budgets is None else wanting & np.any([budgets, *owned], axis=0)
    if budgets is not None and grid.remarks.options.missing is None:
        cells = matrix.cells(matrix.roles.single["budget"], wanting & ~able)
        leave = Remedy("to leave out buyers who give none", missing=[""])
        cells.refuse(cells.having(EMPTY), "the budget is empty", leave)
    if not able.any():
        raise grid.remarks.refusal("there is no buyer who has money and values some good")
    for left_out, reason in ((~wanting, "valuing nothing"), (wanting & ~able, "having no money")):
        if len(rows := matrix.rows[left_out]):
            buyers = "1 buyer was" if len(rows) == 1 else f"{len(rows):,} buyers were"
            grid.remarks.warn(f"{buyers} left out for {reason}: {grid.rows_named(rows)}")
    return np.asarray(able)


def _from_ranks(remarks: Remarks, ranks: Floats) -> Floats:
    if (fractions := ranks[(ranks > 0) & (ranks < 1)]).size:
        raise remarks.refusal(f'holds = "ranks", but {fractions[0]:g} is no rank; the best is 1')
    warn_of_codes(remarks, ranks[:_ENOUGH_RANKS])  # once turned round, they do not stand out
    largest = ranks.max(initial=0)
    remarks.note(f"read as ranks: 1 is worth {largest:g}, {largest:g} is worth 1, and none is 0")
    return np.where(ranks > 0, largest - ranks + 1, 0)


def _tell_of_empty(matrix: Matrix, empty: Mask) -> None:
    grid, options = matrix.grid, matrix.grid.remarks.options
    expected = options.missing is not None or options.holds == "ranks" or matrix.is_long
    if count := int(np.count_nonzero(empty)):
        buyer, good = divmod(int(empty.argmax()), len(matrix.goods))
        cells = "1 empty valuation was" if count == 1 else f"{count:,} empty valuations were"
        first = f"{names.shown(matrix.goods[good])} in {grid.rows_named([matrix.rows[buyer]])}"
        say = grid.remarks.note if expected else grid.remarks.warn
        say(f"{cells} read as 0{', the first' * (count > 1)} for {first}")


def _supplies(matrix: Matrix, values: Floats) -> Floats | None:
    """The supplies. Only that of a good which nobody values may be empty; it is then 1."""
    if matrix.supplies is None:
        return None
    empty = np.isnan(matrix.supplies)
    if (needed := empty & values.any(axis=0)).any():
        good = names.shown(matrix.goods[needed.argmax()])
        raise matrix.grid.remarks.refusal(f"the supply of {good} is empty")
    return np.where(empty, 1.0, matrix.supplies)


def _column_uses(matrix: Matrix) -> tuple[ColumnUse, ...]:
    grid, roles = matrix.grid, matrix.roles
    role_of = dict.fromkeys(roles.left_out, "left-out") | dict.fromkeys(roles.kept.values(), "kept")
    role_of |= dict.fromkeys(roles.goods.values(), "good")
    role_of |= {column: role for role, column in roles.single.items()}
    low, high = np.full((2, len(grid.header)), [[np.inf], [-np.inf]])
    for start in range(0, len(matrix.data_rows), 10_000):
        part = np.asfortranarray(grid.values.take(matrix.data_rows[start : start + 10_000], axis=0))
        low, high = np.fmin(low, np.fmin.reduce(part)), np.fmax(high, np.fmax.reduce(part))
    reasons = {c: roles.left_out[c] for c, role in role_of.items() if role == "left-out"}
    # Nothing checks these cells, so a 1,000 among them may stand as 1.
    unread = [column for column, role in role_of.items() if role in ("left-out", "name")]
    low[unread], high[unread] = np.inf, -np.inf
    uses = sorted(role_of.items())
    return tuple(ColumnUse(grid.title(c), r, reasons.get(c, ""), low[c], high[c]) for c, r in uses)
