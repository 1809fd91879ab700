"""Reading a table with one row for each pair of a buyer and a good."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from marketsim._types import Indices, Mask
from marketsim.errors import some_of, unknown
from marketsim.files.tables import names
from marketsim.files.tables.cells import EMPTY
from marketsim.files.tables.grid import Grid, Region
from marketsim.files.tables.guesses.columns import guess_roles
from marketsim.files.tables.guesses.rows import labelled_rows, leave_out, supply_rows
from marketsim.files.tables.guesses.vocabulary import meaning_of
from marketsim.files.tables.numbers import read_amounts, settle_numbers
from marketsim.files.tables.opening import require_size
from marketsim.files.tables.remarks import Remedy
from marketsim.files.tables.roles import Roles, stated_roles
from marketsim.files.tables.wide import Matrix, combined, numeric_columns, one_each, read_supplies

_PUNCTUATION = re.compile(r"[ .,;:!'_-]+(?![0-9])")


def read_long(grid: Grid, body: Indices) -> Matrix:
    """One row for each pair of a buyer and a good."""
    remarks, options = grid.remarks, grid.remarks.options
    roles = stated_roles(grid, remarks.used)
    name, good, value = (roles.single[role] for role in ("name", "good", "value"))
    labels = labelled_rows(grid, body, [name])
    statistics = (row for row, label in labels.items() if label.meaning != "supply")
    if totals := [row for row in statistics if grid.kinds[row, good] == EMPTY]:
        leave_out(grid, totals, "totals")
    body = _chosen(grid, body[~np.isin(body, totals)], name, good)
    is_supply = np.isin(body, supply_rows(labels))
    rows, supplied = body[~is_supply], body[is_supply]
    has_numbers = grid.contents(rows)[1]
    for column in sorted(set(np.flatnonzero(has_numbers).tolist()) - roles.taken):
        is_titled = meaning_of(grid.header[column]) == "supply"
        if is_titled and (len(supplied) or roles.single.setdefault("supply", column) != column):
            keep = Remedy("to leave it out", exclude=[grid.title(column)])
            raise remarks.refusal(f"{grid.label(column)} gives the supply a second time", keep)
    guess_roles(grid, roles, rows)

    buyers, owners = _named(grid, rows, name, "buyer")
    goods, which = _named(grid, body, good, "good")
    if options.goods is not None:  # in their order and spelling
        found = {names.match_key(each): k for k, each in enumerate(goods)}
        listed = {found.get(names.match_key(each)): names.tidy(each) for each in options.goods}
        order = [k for k in listed if k is not None]
        goods, which = [listed[k] for k in order], np.argsort(order)[which]
    require_size(remarks, len(buyers), len(goods))
    if len(buyers) == len(rows) and has_numbers[[*roles.left_out]].any() and not options.layout:
        doubt = f"read as a long table, though no buyer in {grid.label(name)} has a second row"
        remarks.warn(doubt, Remedy("if other columns are the goods", layout="wide"))

    settle_numbers(grid, body, numeric_columns(grid, roles, rows), supplied.tolist())
    pairs = owners * len(goods) + which[~is_supply]
    entries = read_amounts(Region(grid, rows, [value]))[:, 0]
    if options.repeats is None:
        _require_no_repeats(grid, rows, roles, pairs)
    values, supplies = combined(grid, pairs, entries, (len(buyers), len(goods))), None
    if len(supplied) or "supply" in roles.single:
        given = is_supply if len(supplied) else ~is_supply
        column, supplies = roles.single.get("supply", value), np.full(len(goods), np.nan)
        read_supplies(Region(grid, body[given], [column]))
        giving = one_each(grid, body[given], column, which[given], "good")
        supplies[: len(giving)] = np.where(giving < 0, np.nan, grid.values[giving, column])
    firsts = rows[np.unique(owners, return_index=True)[1]]
    return Matrix(grid, roles, goods, values, firsts, supplies, rows, owners, buyers)


def _chosen(grid: Grid, rows: Indices, name: int, good: int) -> Indices:
    """The rows of the `goods`, less those of any good or buyer that `exclude` names."""
    options = grid.remarks.options
    excluded = [title for title in options.exclude if not grid.find_all(title)]
    if not excluded and options.goods is None:
        return rows
    (goods, which), (buyers, owners) = (names.distinct(grid.texts(rows, c)) for c in (good, name))
    stays = ~_among(grid, goods + buyers, excluded)
    stays[: len(goods)] &= _among(grid, goods, options.goods or goods)
    if left_out := list(compress(goods + buyers, ~stays)):
        grid.remarks.note(f"left out the rows of {some_of(map(names.shown, left_out))}")
    return rows.compress(stays[which] & stays[len(goods) + owners])


def _among(grid: Grid, texts: list[str], wanted: Sequence[str]) -> Mask:
    keys = list(map(names.match_key, texts))
    chosen = {names.match_key(each): each for each in wanted}
    if absent := chosen.keys() - set(keys):
        raise grid.remarks.refusal(unknown("good", chosen[min(absent)], texts[:5000]))
    return np.array([key in chosen for key in keys], dtype=bool)


def _named(grid: Grid, rows: Indices, column: int, what: str) -> tuple[list[str], Indices]:
    """`distinct`, for names that must be there, and should not be spelt in two ways."""
    found, which = names.distinct(grid.texts(rows, column))
    if "" in found:
        unnamed = rows[which == found.index("")]
        skipping = [Remedy("to leave out such rows", **grid.without(unnamed))][: len(unnamed) < 50]
        raise grid.fault(unnamed[0], column, f"the {what} is not named", *skipping)
    seen: dict[str, str] = {}
    for text in found:
        if (other := seen.setdefault(_PUNCTUATION.sub("", text.casefold()), text)) != text:
            grid.remarks.warn(f"{names.shown(other)} and {names.shown(text)} were kept apart")
            break
    return found, which


def _require_no_repeats(grid: Grid, rows: Indices, roles: Roles, pairs: Indices) -> None:
    order = np.argsort(pairs, kind="stable")
    if not len(again := np.flatnonzero(np.diff(pairs[order]) == 0)):
        return
    earlier, later = rows[order[again[0] : again[0] + 2]]
    remedies = [Remedy("to add them up", repeats="sum"), Remedy("to average", repeats="mean")]
    for other in roles.left_out:  # a country or a year, say, for which the whole table repeats
        kept = grid.text(earlier, other)
        copies = len(set(grid.texts(rows, other))) if kept != grid.text(later, other) else np.inf
        if len(rows) / copies > 0.7 * (len(rows) - len(again)):
            one = {grid.title(other): [kept]}
            remedies.insert(0, Remedy(f"for one value of {grid.label(other)}", where=one))
            break
    pair = (names.shown(grid.text(later, roles.single[role])) for role in ("name", "good"))
    problem = "buyer {} and good {} are repeated from row {}".format(*pair, grid.rows[earlier])
    raise grid.fault(later, roles.single["value"], problem, *remedies)
