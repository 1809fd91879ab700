"""Guessing `decimal`: whether 1,200 is a thousand or one."""

import numpy as np

from marketsim.files.tables.cells import COMMA, DOLLARS, MONEY, PERCENT, POINT, UNSURE
from marketsim.files.tables.grid import Region
from marketsim.files.tables.remarks import Remedy

_MARKS = {POINT: ".", COMMA: ","}


def guess_mark(region: Region) -> int:
    """`POINT` or `COMMA`, as some cell proves or else as custom has it."""
    grid, unsure = region.grid, region.having(UNSURE)
    evidence = _evidence(region)
    if not evidence and unsure.any():
        numeric = np.flatnonzero(~grid.contents(region.rows)[0]).tolist()
        evidence = _evidence(Region(grid, region.rows, numeric))
    if len(evidence) > 1:
        both = f"both decimal marks occur, in {evidence[POINT]} and {evidence[COMMA]}"
        region.refuse(unsure, f"{{}} is ambiguous, because {both}; use one decimal mark throughout")
        grid.remarks.warn(f"{both}; each was read as a decimal mark")
        return POINT
    mark = next(iter(evidence), POINT)
    grid.remarks.guess(decimal=_MARKS[mark])
    if not evidence and unsure.any():
        _require_custom(region)
    elif (grouped := region.having(UNSURE, without=mark)).any():
        say = grid.remarks.warn if mark == COMMA and grid.delimiter != ";" else grid.remarks.note
        say(f"{region.example(grouped)} was read as thousands, because of {evidence[mark]}")
    elif mark == COMMA:
        grid.remarks.note(f"the decimal mark is a comma, as in {evidence[mark]}")
    return mark


def _evidence(region: Region) -> dict[int, str]:
    """For each decimal mark that some cell proves, such a cell."""
    proofs = {mark: region.having(mark, without=UNSURE) for mark in _MARKS}
    return {mark: region.example(cells) for mark, cells in proofs.items() if cells.any()}


def _require_custom(region: Region) -> None:
    """With no proof either way, the mark is a point where custom is clear."""
    grid = region.grid
    points, commas = region.having(UNSURE | POINT), region.having(UNSURE | COMMA)
    in_dollars = region.having(UNSURE | COMMA | DOLLARS)
    if (doubtful := (commas & (not in_dollars.any())) | (points & (grid.delimiter == ";"))).any():
        cell = region.first(doubtful)
        small = grid.values[cell] * (100 if grid.kinds[cell] & PERCENT else 1)
        shown, other = ".," if grid.kinds[cell] & POINT else ",."
        large = Remedy(f"for {small * 1000:.0f}", decimal=other)
        problem = f"{{}} is ambiguous: it may be {small * 1000:.0f} or {small:g}"
        region.refuse(doubtful, problem, large, Remedy(f"for {small:g}", decimal=shown))
    if in_dollars.any():
        grid.remarks.note(f"{region.example(in_dollars)} was read as thousands, by its currency")
        return
    # A program writes 1.125 beside 2, and 1.500 beside 2.000, but not 1.500 beside 950.
    padded = points & (np.rint(region.values() * points * 1000) % 10 == 0)
    beside_whole = (padded.any(axis=0) & (region.kinds == 0).any(axis=0)).any()
    if grid.delimiter not in (",", " ") or beside_whole or region.having(UNSURE | MONEY).any():
        doubt = f"the point in {region.example(points)} was read as a decimal mark"
        grid.remarks.warn(doubt, Remedy("if it separates thousands", decimal=","))
