"""Guessing `exclude` and `name.column`: which columns are goods, and which hold the names."""

import re
from itertools import islice

import numpy as np

from marketsim._types import Indices
from marketsim.files.tables import names
from marketsim.files.tables.cells import EMPTY, WORD
from marketsim.files.tables.grid import Grid
from marketsim.files.tables.guesses import vocabulary
from marketsim.files.tables.remarks import Remedy
from marketsim.files.tables.roles import Roles

DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}\b.*|\d{1,2}:\d\d\b.*")
TEXT, _IDENTIFIER, _COUNTING = "text", "an identifier", "it counts the rows"
_MOST_TEXT_COLUMNS = 300
_SURELY_COUNTING = 10  # rows; a shorter run of 1, 2, 3 may be someone's valuations


def label_columns(grid: Grid, roles: Roles, rows: Indices) -> list[int]:
    """Where a label such as Total may stand: under the names, or first among the columns."""
    has_words, has_numbers = grid.contents(rows)
    first = np.flatnonzero(has_words | has_numbers)[:1].tolist()
    if (name := roles.single.get("name")) is not None:  # beside a name, Total is an answer
        return [name, *(first if (grid.kinds[rows, name] == EMPTY).any() else [])]
    worded = np.flatnonzero(has_words)[:3].tolist()
    return list(dict.fromkeys(first + [c for c in worded if c not in roles.kept.values()]))


def guess_roles(grid: Grid, roles: Roles, rows: Indices) -> None:
    """Give every other column its place, judging by its header and by its cells in `rows`."""
    find_goods = grid.remarks.used.goods is None and grid.remarks.used.layout != "long"
    has_words, has_numbers = grid.contents(rows)
    only_text = has_words & ~has_numbers
    only_text &= only_text.cumsum() <= _MOST_TEXT_COLUMNS
    for column in sorted(set(range(len(grid.header))) - roles.taken):
        key = names.match_key(grid.header[column])
        words, numbers = has_words[column], has_numbers[column]
        if not (key or words or numbers):
            continue
        reason = _reason_by_header(grid, column, rows, key, words=words, numbers=numbers)
        if reason is None and only_text[column]:
            sample = grid.first_words(rows, column)
            if not all(vocabulary.NOT_A_NUMBER.fullmatch(text.casefold()) for text in sample):
                reason = "dates or times" if all(map(DATE.fullmatch, sample)) else TEXT
        if reason is None and not find_goods:
            reason = "not among the goods"
        if reason is None and not key:
            remedies = [Remedy("if it is no good", exclude=[grid.title(column)])]
            if grid.header_rows:
                header = [*grid.header_rows, int(grid.rows[0])]
                remedies.append(Remedy(f"if the header goes on in row {header[-1]}", header=header))
            raise grid.remarks.refusal(f"{grid.label(column)} has numbers but no header", *remedies)
        if reason is None and len(rows) >= _SURELY_COUNTING and counts_rows(grid, column, rows):
            reason = _COUNTING
        if reason is None:
            roles.goods[grid.header[column]] = column
        else:
            roles.left_out[column] = reason
    if find_goods:
        _warn_of_numbers(grid, roles, rows)
    if "name" not in roles.single:
        _find_names(grid, roles, rows)


def _warn_of_numbers(grid: Grid, roles: Roles, rows: Indices) -> None:
    """Household may be a good, and so may a column that runs 1, 2, 3."""
    doubted = [c for c, reason in roles.left_out.items() if reason == _COUNTING]
    by_chance = roles.left_out.get(0) == _IDENTIFIER and not _is_identifier(grid.header[0].lower())
    if by_chance and (grid.kinds[rows, 0] != WORD).all() and not counts_rows(grid, 0, rows):
        doubted.insert(0, 0)
    for column in doubted[:3]:
        title, goods = grid.title(column), sorted([column, *roles.goods.values()])
        as_names = column == 0 and "name" not in roles.single
        confirming = {"name_column": title} if as_names else {"exclude": [title]}
        grid.remarks.warn(
            f"{grid.label(column)} was not taken as a good ({roles.left_out[column]})",
            Remedy("to confirm", **confirming),
            Remedy("if it is one", goods=list(map(grid.title, goods))),
        )


def _find_names(grid: Grid, roles: Roles, rows: Indices) -> None:
    """Take names from the first identifier, or text before the goods that tells rows apart."""
    first_good = min(roles.goods.values(), default=0)
    for column, reason in roles.left_out.items():
        if reason == TEXT and column < first_good:
            sample = grid.texts(rows[:100], column)
            amounts = any(text[:1].isdigit() for text in sample)  # such as 3 kg
            if amounts or 2 * len(set(sample)) <= len(sample):
                continue
        elif reason != _IDENTIFIER:
            continue
        roles.single["name"] = column
        del roles.left_out[column]
        grid.remarks.note(f"the names are in {grid.label(column)}")
        return


def _reason_by_header(
    grid: Grid, column: int, rows: Indices, key: str, *, words: bool, numbers: bool
) -> str | None:
    if vocabulary.FORM_FIELD.fullmatch(key):
        return "a form's own column"
    if vocabulary.TOTAL.fullmatch(key):
        return "totals"
    if vocabulary.IDENTIFIER.fullmatch(key) and (
        _is_identifier(key)
        or (words and not numbers)
        or (column == 0 and (words or _tells_apart(grid, column, rows)))
    ):
        return _IDENTIFIER
    if numbers and not words and vocabulary.ROW_NUMBER.fullmatch(key):
        leading = not any(islice(grid.header, column)) and _tells_apart(grid, column, rows)
        if leading or key.startswith("row") or counts_rows(grid, column, rows):
            return "row numbers"
    return None


def _is_identifier(key: str) -> bool:
    return key.endswith(("id", "no", "no.", "number", "#"))


def _tells_apart(grid: Grid, column: int, rows: Indices) -> bool:
    """Whether a column's numbers are whole, and all differ."""
    values = np.sort(grid.values[rows, column])
    values = values[~np.isnan(values)]
    return bool((values == np.rint(values)).all() and np.diff(values).all())


def counts_rows(grid: Grid, column: int, rows: Indices) -> bool:
    """Whether a column counts up from 0 or 1."""
    if not len(rows) or grid.values[rows[0], column] not in (0, 1):
        return False
    return bool((np.diff(grid.values[rows, column]) == 1).all())
