"""Guessing `skip`: units, footnotes, totals and other statistics."""

import re
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from marketsim._types import Floats, Indices
from marketsim.files.tables import names
from marketsim.files.tables.cells import EMPTY, WORD
from marketsim.files.tables.doubts.patterns import close
from marketsim.files.tables.grid import Grid
from marketsim.files.tables.guesses.vocabulary import ALSO_NAMES, meanings_of
from marketsim.files.tables.remarks import Remedy

_FOOTNOTE = re.compile(r"(sources?|notes?)\b.*:|[*#†©]+ |```", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|[%$€£]|units?|kg|g|l|eur|usd|gbp")
_MOST_LABELLED = 1000
_NEVER_BUYERS = ("subtotal", "standard deviation", "variance")
_STATISTICS: dict[str, Callable[[Floats], list[Floats]]] = {  # each as it may have been computed
    "total": lambda data: [np.nansum(data, axis=0)],
    "subtotal": lambda data: [np.nansum(data, axis=0)],
    "average": lambda data: [np.nanmean(data, axis=0), np.nansum(data, axis=0) / len(data)],
    "median": lambda data: [np.nanmedian(data, axis=0)],
    "minimum": lambda data: [np.nanmin(data, axis=0)],
    "maximum": lambda data: [np.nanmax(data, axis=0)],
    "standard deviation": lambda data: [np.nanstd(data, axis=0, ddof=k) for k in (0, 1)],
    "variance": lambda data: [np.nanvar(data, axis=0, ddof=k) for k in (0, 1)],
    "count": lambda data: [np.sum(~np.isnan(data), axis=0, dtype=float)],
}


class Label(NamedTuple):
    """A row's label, such as ``North total``, and what it says the row is."""

    text: str
    meaning: str


def leave_out(grid: Grid, rows: Sequence[int] | Indices, why: str, *, sure: bool = True) -> None:
    """Record that `rows` are skipped."""
    grid.remarks.guess(**grid.without(rows))
    said = f"left out {grid.rows_named(rows)}: {why}"
    if sure:
        grid.remarks.note(said)
    else:
        grid.remarks.warn(said, Remedy("if that is right", **grid.without(rows)))


def body_rows(grid: Grid) -> Indices:
    """All rows but a row of units at the top and footnotes at the bottom. None may be short."""
    start, end, note = 0, len(grid.rows), ""
    for row in range(end - 1, max(0, end - 51), -1):  # a footnote is a row of one text
        filled = np.flatnonzero(grid.kinds[row] != EMPTY)
        if len(filled) != 1 or grid.kinds[row, filled[0]] != WORD:
            break
        text = grid.text(row, filled[0])
        set_off = grid.rows[row] > grid.rows[row - 1] + 1 and len(grid.header) > 1
        if _FOOTNOTE.match(text) or (set_off and " " in text):
            end, note = row, text
    if note:
        why = f"notes below the table ({names.shown(note)})"
        leave_out(grid, range(end, len(grid.rows)), why, sure=bool(_FOOTNOTE.match(note)))
    if end > 1 and grid.header_rows and (grid.kinds[0] & (EMPTY | WORD)).all():
        words = np.flatnonzero(grid.kinds[0] == WORD)[:50]
        if all(_UNIT.fullmatch(names.match_key(grid.text(0, column))) for column in words):
            start = 1
            leave_out(grid, [0], "units")
    body = np.arange(start, end)
    if grid.remarks.options.layout != "transposed":  # whose headings may be short
        grid.refuse_short(body)
    return body


def labelled_rows(grid: Grid, rows: Indices, columns: Sequence[int]) -> dict[int, Label]:
    """The rows that one of `columns` labels as supplies, totals or other statistics."""
    labels: dict[int, Label] = {}
    for column in columns:
        worded = rows[grid.kinds[rows, column] == WORD]
        texts = grid.texts(worded, column)
        for i, meaning in meanings_of(texts).items():
            labels.setdefault(int(worded[i]), Label(texts[i], meaning))
        for row, text in zip(worded[::-1], reversed(texts), strict=True):  # Max, below the data
            if statistic := ALSO_NAMES.get(text.casefold()):
                labels.setdefault(int(row), Label(text, statistic))
            if row not in labels:
                break
    if grid.remarks.options.skip == []:
        labels = {row: labels[row] for row in supply_rows(labels)}
    return dict(sorted(labels.items()))


def supply_rows(labels: dict[int, Label]) -> list[int]:
    return [row for row, label in labels.items() if label.meaning == "supply"]


def without_totals(
    grid: Grid, rows: Indices, labels: dict[int, Label], columns: list[int], name: int | None
) -> Indices:
    """The plain `rows`, and the labelled ones whose numbers belie their label."""
    # Names go first, then other statistics: a buyer called Max or Average Joe counts in a total.
    turns: list[list[int]] = [[], [], []]
    for row, (text, meaning) in labels.items():
        if meaning != "supply":
            turns[0 if text.casefold() in ALSO_NAMES else 1 + (meaning == "total")].append(row)
    if len(labels) > _MOST_LABELLED:
        keep = Remedy("if all are buyers", skip=[])
        raise grid.remarks.refusal(f"{len(labels):,} rows are called totals or the like", keep)
    summed = False
    for due in filter(None, turns):
        buyers = _buyers_among(grid, due, rows, labels, columns)
        summed |= len(buyers) < len(due)
        rows = np.sort(np.append(rows, np.array(buyers, dtype=np.intp)))
    if summed or grid.remarks.options.skip == []:
        return rows
    return _without_bare_total(grid, rows, columns, name)


def _buyers_among(
    grid: Grid, due: list[int], rows: Indices, labels: dict[int, Label], columns: list[int]
) -> list[int]:
    """Those of the labelled rows `due` that do not sum up the data in `rows`."""
    data = grid.values[np.ix_(rows, np.array(columns))]
    supplies = np.nansum(grid.values[np.ix_(supply_rows(labels), columns)], axis=0)
    breaks = np.searchsorted(rows, np.setdiff1d(list(labels), rows))
    cuts = np.unique([0, *breaks, len(rows)]).tolist()

    @cache
    def statistics(meaning: str, start: int, stop: int) -> list[Floats]:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty columns
            found = _STATISTICS[meaning](data[start:stop]) if start < stop else []
        return found + [each + supplies for each in found if meaning == "total"]

    buyers = []
    for row in due:
        (text, meaning), stated = labels[row], grid.values[row, columns]
        known, here = ~np.isnan(stated), int(np.searchsorted(rows, row))
        i, a_name = cuts.index(here), text.casefold() in ALSO_NAMES
        # Everything, the group before, the group after, and everything before.
        spans = [(0, len(rows)), (cuts[i - 1], here), (here, cuts[(i + 1) % len(cuts)]), (0, here)]
        needed = known.sum() if a_name else min(known.sum() // 2 + 1, known.sum())
        fitting = [
            stop
            for start, stop in (spans[: len(rows) > 1] if a_name else spans)
            if any(close(stated, each).sum() >= needed for each in statistics(meaning, start, stop))
        ]
        said = f"{grid.rows_named([row])} ({names.shown(text)})"
        skipping = Remedy("if it is no buyer", **grid.without([row]))
        if a_name and (not fitting or len(labels) - len(supply_rows(labels)) == 1):
            buyers.append(row)
            if fitting:
                grid.remarks.warn(f"{said} was read as a buyer, but is the {meaning}", skipping)
        elif fitting or meaning in _NEVER_BUYERS or not known.any():
            leave_out(grid, [row], f"{names.shown(text)} sums up other rows", sure=bool(fitting))
            below = rows[fitting[0] :] if fitting else rows[:0]
            if len(below) and meaning == "total" and row == due[-1]:
                doubt = f"{said} does not cover {grid.rows_named(below)}, read as buyers"
                grid.remarks.warn(doubt, Remedy("if they are none", **grid.without(below)))
        elif meaning == "total" and len(data) and (stated >= np.fmax.reduce(data))[known].all():
            keep = Remedy("if it is a buyer", skip=[])
            raise grid.remarks.refusal(f"{said} is not the sum of the other rows", skipping, keep)
        else:
            buyers.append(row)
            grid.remarks.warn(
                f"{said} is not the {meaning} of the other rows, so it is a buyer", skipping
            )
    return buyers


def _without_bare_total(grid: Grid, rows: Indices, columns: list[int], name: int | None) -> Indices:
    """Leave out a last row that has no name and is, beyond chance, the sum of those above."""
    if len(rows) < 3 or not (last := np.nan_to_num(grid.values[rows[-1], columns])).any():
        return rows
    if (np.nan_to_num(grid.values[rows[-2], columns]) > 1.001 * last).any():  # as is usual
        return rows
    above = np.nan_to_num(grid.values[np.ix_(rows[:-1], np.array(columns))], copy=False)
    if not np.isclose(last, above.sum(axis=0), rtol=1e-3, atol=0).all():
        return rows
    real_sums = (np.count_nonzero(above, axis=0) > 1).sum() > 1
    if real_sums and len(above) > 2 if name is None else grid.kinds[rows[-1], name] == EMPTY:
        leave_out(grid, rows[-1:], "it has no name, and is the sum of the rest", sure=False)
        return rows[:-1]
    return rows
