"""Guessing `layout`: whether each row is one buyer and good, and if so in which columns."""

import re
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, product

import numpy as np

from marketsim._types import Floats, Indices
from marketsim.errors import some_of
from marketsim.files.tables import names
from marketsim.files.tables.cells import EMPTY
from marketsim.files.tables.grid import Grid
from marketsim.files.tables.guesses import vocabulary as words
from marketsim.files.tables.guesses.columns import DATE
from marketsim.files.tables.remarks import Remedy
from marketsim.files.tables.roles import stated_roles

_WIDEST = 60  # columns of a table that is long by its cells alone
_MOST_KEYS = 12
_SMALLEST_TIME = 1e8  # in seconds since 1970


@dataclass(frozen=True)
class Long:
    """The columns of a table that may be long."""

    name: int
    good: int
    value: int
    evident: bool  # whether to read it so; otherwise it is read as wide, with a warning
    oriented: bool  # whether a setting or a header tells the buyers from the goods

    def settings(self, grid: Grid) -> dict[str, str]:
        name, good, value = map(grid.title, (self.name, self.good, self.value))
        return {"layout": "long", "name_column": name, "good_column": good, "value_column": value}


def guess_layout(grid: Grid, rows: Indices) -> None:
    """Settle the layout and a long table's columns, and warn if others are as likely."""
    remarks = grid.remarks
    remarks.guess(layout=remarks.options.layout or "wide")
    if (long := find_long(grid, rows)) is None:
        return
    name, good, value = map(grid.label, (long.name, long.good, long.value))
    if not long.evident:
        doubt = f"{name} and {good} repeat, as if each row were one buyer and good"
        remarks.warn(doubt, Remedy("to read it so", **long.settings(grid)))
        return
    remarks.guess(**long.settings(grid))
    said = f"read as a long table, with buyers in {name}, goods in {good} and values in {value}"
    if long.oriented:
        remarks.note(said)
    else:
        swapped = replace(long, name=long.good, good=long.name).settings(grid)
        remarks.warn(said, Remedy("if buyers and goods are the other way round", **swapped))


def find_long(grid: Grid, rows: Indices) -> Long | None:
    """The columns of a long table, by the options, its header and its cells. None if wide."""
    options = grid.remarks.options
    stated = options.layout == "long" or bool(options.good_column or options.value_column)
    all_listed = options.goods is not None and all(map(grid.find_all, options.goods))
    if options.layout in ("wide", "transposed") or (all_listed and not stated):
        return None
    columns = _Columns(grid, rows, stated)
    if not columns.stated and len(grid.header) > _WIDEST:
        return None
    long = _by_elimination(columns) or _by_cells(columns)
    if long is None and columns.stated:
        titles = some_of(names.shown(title) for title in grid.header if title)
        raise grid.remarks.refusal(
            f"it is a long table, but it is not clear which of its columns ({titles}) hold the "
            "buyers, goods and values; set name.column, good.column and value.column"
        )
    return long


class _Columns:
    """What the options and the header say of a table's columns, supposing that it is long.

    Attributes
    ----------
    known : dict
        The columns of the name, the good and the value, where those are said.
    texts, numbers : list
        The columns that could yet take one of those roles.
    stated : bool
        Whether it is surely long: by a setting, or by headers for both its goods and its values.
    """

    def __init__(self, grid: Grid, rows: Indices, stated: bool) -> None:
        self.grid, self.rows, self.stated = grid, rows, stated
        keys, options = list(map(names.role_key, grid.header)), grid.remarks.options
        roles = stated_roles(grid, replace(options, layout="long"))
        has_words, has_numbers = grid.contents(rows)
        self.is_text = is_text = (has_words & ~has_numbers) | [key == "good" for key in keys]
        free = [c for c in sorted(set(range(len(keys))) - roles.taken) if not _is_aside(keys[c])]
        titled = self._titled({column: keys[column] for column in free})
        self.known = known = {role: found[0] for role, found in titled.items() if found}
        known |= {role: c for role, c in roles.single.items() if role in titled}

        # R's pivot_longer writes an id, "name" and "value", where "name" holds the goods.
        ids = titled["name"] + [c for c in roles.left_out if keys[c] in words.ROLE_HEADERS["name"]]
        like_r = ids and "name" in keys and "value" in known
        other_text = is_text[[*set(free) - set(ids)]].any()
        if like_r and not (other_text or options.name_column or options.good_column):
            known |= {"name": ids[0], "good": keys.index("name")}
            is_text[known["good"]] = True
        elif known.keys() >= {"good", "value"} and keys[known["good"]] != "variable":
            # Goods can be called Product and Share too, but then no names repeat beside them.
            first = grid.texts(rows[:1000], 0) if is_text[0] else []
            self.stated |= bool(is_text[known["good"]]) or len(set(first)) < len(first)
        if not self.stated and "good" in known and not is_text[known["good"]]:
            del known["good"]
        free = sorted(set(free) - {*known.values(), *titled["name"]})
        self.texts = [c for c in free if is_text[c]]
        self.numbers = [c for c in free if has_numbers[c] and not is_text[c]]

    def _titled(self, keys: dict[int, str]) -> dict[str, list[int]]:
        """For each role, those of some columns whose headers suit it, the likeliest first."""
        ids = [c for c in keys if words.IDENTIFIER.fullmatch(keys[c])]
        if len(self.rows) and self.is_text[list(keys)].sum() > 2:  # an export: one unit is no buyer
            ids = [c for c in ids if self.is_text[c] or np.ptp(self.grid.values[self.rows, c]) != 0]
        return {
            "name": [c for c in ids if not keys[c].startswith(words.LONG_GOOD)],
            "good": [c for word in (*words.LONG_GOOD, "variable") for c in keys if keys[c] == word],
            "value": [c for word in words.LONG_VALUE for c in keys if keys[c] == word],
        }


def _by_elimination(columns: _Columns) -> Long | None:
    """One column is left for each role that is not known, and the buyers' names repeat."""
    grid, known, rows = columns.grid, columns.known, columns.rows
    lacking = [role for role in ("name", "good") if role not in known]
    spare = columns.texts or (columns.numbers if columns.stated and "value" in known else [])
    values = [known["value"]] if "value" in known else columns.numbers
    if len(values) != 1 or (lacking and len(spare) != len(lacking)):
        return None
    found = known | dict(zip(lacking, spare, strict=False))
    # Two namesakes in a class do not make its table long.
    most = len(rows) - 1 if known.keys() - {"name"} else len(rows) * 2 / 3
    if columns.stated or len(names.distinct(grid.texts(rows, found["name"]))[0]) <= most:
        return Long(found["name"], found["good"], values[0], True, oriented=len(lacking) < 2)
    return None


def _by_cells(columns: _Columns) -> Long | None:
    """Two crossed columns, and values that vary and are neither years nor times."""
    grid, known, rows = columns.grid, columns.known, columns.rows
    if (pair := _crossed(columns)) is None:
        return None
    free = {c: grid.values[rows, c] for c in columns.numbers if c not in pair}
    varying = [c for c in free if np.nanmin(free[c]) < min(np.nanmax(free[c]), _SMALLEST_TIME)]
    values = [c for c in varying if not _are_years(free[c])] or list(free)
    values = [known["value"]] if "value" in known else values
    alone = len(values) == 1 and (len(free) <= 1 or len(rows) > 5)
    evident = columns.stated or bool(columns.is_text[pair[1]] and alone)
    choices = [Long(*pair, c, evident, known.keys() >= {"name", "good"}) for c in values]
    if len(values) > 1 and (columns.stated or "good" in known):
        remedies = [Remedy(f"for {grid.label(x.value)}", **x.settings(grid)) for x in choices]
        raise grid.remarks.refusal("it is long, with several columns of values", *remedies[:3])
    return choices[-1] if 0 < len(choices) <= 3 else None


def _crossed(columns: _Columns) -> tuple[int, int] | None:
    """Columns of buyers and goods that repeat across each other. Text goes before numbers."""
    grid, known, stated = columns.grid, columns.known, columns.stated
    rows = columns.rows[: 200_000 if len(columns.texts) > 1 or stated else 5000]
    whole = [c for c in columns.numbers if (grid.values[rows, c] % 1 == 0).all()]
    texts = [c for c in columns.texts if (grid.kinds[rows, c] != EMPTY).mean() > 0.9]
    texts = [c for c in texts if not DATE.fullmatch(grid.text(rows[0], c))]

    @cache
    def codes(c: int) -> Indices:
        """The column's different entries, numbered from 0."""
        if c in whole:
            return np.unique(grid.values[rows, c], return_inverse=True)[1]
        return names.distinct(grid.texts(rows, c))[1]

    if not stated and "name" in known and codes(known["name"]).max() + 1 == len(rows):
        return None
    if known.keys() >= {"name", "good"}:
        return known["name"], known["good"]
    labels = {*texts, *known.values(), *(c for c in whole if _are_ids(grid, rows, c))}
    keys = list(islice((c for c in (*texts, *whole) if codes(c).any()), _MOST_KEYS))
    found = []
    for name, good in product(*([known[r]] if r in known else keys for r in ("name", "good"))):
        buyers, goods = codes(name).max() + 1, codes(good).max() + 1
        pair = codes(name) * goods + codes(good)
        pairs, worded = len(np.unique(pair)), int(columns.is_text[[name, good]].sum())
        # Valuations repeat too, so plain numbers must be in order, or unique beyond chance.
        fewest, order = (5, codes(name)) if good in labels else (6, pair)
        in_order = pairs >= fewest and (np.diff(order) >= 0).all()
        unique = pairs == len(rows) and (in_order or pairs**2 > 25 * buyers * goods)
        labelled = {name, good} <= labels and (worded == 2 or 2 * pairs > len(rows))
        repeating = 3 * buyers <= 2 * len(rows) and (unique or labelled)
        if pairs > max(buyers, goods) and (stated or repeating):
            found.append((-worded, -pairs, name, good))
    return min(found)[2:] if found else None


def _is_aside(key: str) -> bool:
    housekeeping = words.ROW_NUMBER.fullmatch(key) or words.FORM_FIELD.fullmatch(key)
    return bool(housekeeping) or words.meaning_of(key) == "supply"


def _are_ids(grid: Grid, rows: Indices, column: int) -> bool:
    """Whole numbers under a header like filmId, or large, repeating and not round."""
    if re.search(r"(?:[a-z]Id|ID|[ ._-]id)$|^id[ ._-]", grid.header[column]):
        return True
    values = grid.values[rows, column]
    repeating = 3 * len(np.unique(values)) <= 2 * len(values)
    return bool(repeating and values.min() >= 100 and ((values % 5).any() or _are_years(values)))


def _are_years(values: Floats) -> bool:
    return bool(((values >= 1950) & (values <= 2100)).all())
