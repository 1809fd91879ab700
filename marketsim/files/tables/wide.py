"""Reading a table with one row a buyer, and the matrix that every layout becomes."""

from dataclasses import dataclass

import numpy as np

from marketsim._types import Floats, Indices, Mask
from marketsim.files.tables import names
from marketsim.files.tables.cells import EMPTY, WORD
from marketsim.files.tables.grid import Grid, Region
from marketsim.files.tables.guesses.columns import guess_roles, label_columns
from marketsim.files.tables.guesses.rows import labelled_rows, supply_rows, without_totals
from marketsim.files.tables.numbers import read_amounts, settle_numbers
from marketsim.files.tables.opening import require_size
from marketsim.files.tables.options import TableOptions
from marketsim.files.tables.remarks import Remedy
from marketsim.files.tables.roles import Roles, stated_roles


@dataclass(eq=False)
class Matrix:
    """Valuations by buyer and good, and where in the grid the rest of each buyer is."""

    grid: Grid
    roles: Roles
    goods: list[str]
    values: Floats  # NaN where empty
    rows: Indices  # each buyer's first row
    supplies: Floats | None  # NaN where empty
    data_rows: Indices
    owners: Indices | None = None  # the buyer of each data row, if some have several
    names: list[str] | None = None  # the buyers', if they have been read already

    @property
    def is_long(self) -> bool:
        return self.grid.remarks.used.layout == "long"

    def cells(self, column: int, buyers: Mask | slice = slice(None)) -> Region:
        """The cell in which each buyer gives `column`."""
        rows = self.rows
        if self.owners is not None:
            giving = one_each(self.grid, self.data_rows, column, self.owners, "buyer")
            rows = np.where(giving < 0, rows, giving)
        return Region(self.grid, rows[buyers], [column])


def read_wide(grid: Grid, body: Indices, options: TableOptions) -> Matrix:
    """One row a buyer, one column a good."""
    roles = stated_roles(grid, options)
    labels = labelled_rows(grid, body, label_columns(grid, roles, body))
    plain = body[~np.isin(body, list(labels))]
    guess_roles(grid, roles, plain)
    if not (goods := list(roles.goods.values())):
        raise grid.remarks.refusal("there is no column of numbers to take as a good")
    require_size(grid.remarks, 0, len(goods))
    if options.goods is None and (others := roles.left_out.keys() - roles.kept.values()):
        grid.remarks.guess(exclude=list(map(grid.title, sorted(others))))
    if len(supplied := supply_rows(labels)) > 1:
        first = Remedy("for the first", **grid.without(supplied[1:]))
        raise grid.remarks.refusal(f"{grid.rows_named(supplied)} each give the supply", first)
    settle_numbers(grid, body, numeric_columns(grid, roles, plain), supplied)
    rows = without_totals(grid, plain, labels, goods, roles.single.get("name"))
    values = read_amounts(Region(grid, rows, goods), are_goods=True)
    supplies = None
    if supplied:
        supplies = read_supplies(Region(grid, np.array(supplied), goods))[0]
        if (label := labels[supplied[0]].text).casefold() != "supply":
            grid.remarks.note(f"{names.shown(label)} ({grid.rows_named(supplied)}) is the supply")
    if options.repeats is None or not (buyers := buyer_names(grid, roles, rows)):
        return Matrix(grid, roles, list(roles.goods), values, rows, supplies, rows)
    owners = names.distinct(buyers)[1]
    firsts = rows[np.unique(owners, return_index=True)[1]]
    pairs = owners[:, None] * len(goods) + np.arange(len(goods))
    values = combined(grid, pairs, values, (len(firsts), len(goods)))
    return Matrix(grid, roles, list(roles.goods), values, firsts, supplies, rows, owners)


def buyer_names(grid: Grid, roles: Roles, rows: Indices) -> list[str]:
    """The name in each row, or else ``row 7``. There are none if no row has one."""
    found = grid.texts(rows, roles.single["name"]) if "name" in roles.single else []
    if any(found) and not all(found):
        return [name or f"row {row}" for name, row in zip(found, grid.rows[rows], strict=True)]
    return found if any(found) else []


def combined(grid: Grid, pairs: Indices, entries: Floats, shape: tuple[int, int]) -> Floats:
    """Buyers by goods, from `entries` at the flat positions `pairs`, combined by `repeats`."""
    values, filled = np.full(shape, np.nan), ~np.isnan(entries)
    if grid.remarks.options.repeats is None:
        values.flat[pairs] = entries
        return values
    pairs, slots, counts = np.unique(pairs[filled], return_inverse=True, return_counts=True)
    totals = np.bincount(slots, entries[filled])
    if np.isinf(totals).any():
        raise grid.remarks.refusal("repeated values add up to more than a number can hold")
    values.flat[pairs] = totals / counts if grid.remarks.options.repeats == "mean" else totals
    return values


def one_each(grid: Grid, rows: Indices, column: int, owners: Indices, whose: str) -> Indices:
    """For each buyer or good, the row that gives `column`, or -1. Its others agree or are empty."""
    giving, filled = np.full(owners.max(initial=-1) + 1, -1), grid.kinds[rows, column] != EMPTY
    rows, owners = rows[filled], owners[filled]
    present, first, slots = np.unique(owners, return_index=True, return_inverse=True)
    entries, words = grid.values[rows, column].astype(object), grid.kinds[rows, column] == WORD
    entries[words] = [text.casefold() for text in grid.texts(rows[words], column)]
    if (differs := entries != entries[first[slots]]).any():
        row, earlier = rows[differs.argmax()], rows[first[slots[differs.argmax()]]]
        here, there = (names.shown(grid.text(each, column)) for each in (row, earlier))
        problem = f"{here} differs from {there}, this {whose}'s in {grid.rows_named([earlier])}"
        raise grid.fault(row, column, problem)
    giving[present] = rows[first]
    return giving


def numeric_columns(grid: Grid, roles: Roles, rows: Indices) -> list[int]:
    """The columns whose numbers will be used."""
    single = [column for role, column in roles.single.items() if role not in ("name", "good")]
    kept = [c for c in roles.kept.values() if (grid.kinds[rows, c] != WORD).all()]
    return sorted({*roles.goods.values(), *single, *kept})


def read_supplies(region: Region) -> Floats:
    region.refuse(region.values() <= 0, "a supply must be above 0, not {}")
    return read_amounts(region)
