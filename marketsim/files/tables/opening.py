"""A file as a grid, refused as soon as it is known to be past a limit."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, compress

import numpy as np

from marketsim import limits
from marketsim.errors import InputError, some_of
from marketsim.files.inputs import InputFile
from marketsim.files.tables import names
from marketsim.files.tables.cells import SEPARATOR, read_cell
from marketsim.files.tables.formats import open_rows
from marketsim.files.tables.formats.delimited import MOST_COLUMNS
from marketsim.files.tables.formats.source import Row, Run, chosen_rows
from marketsim.files.tables.grid import Grid
from marketsim.files.tables.guesses.layout import find_long
from marketsim.files.tables.guesses.vocabulary import ROLE_WORDS
from marketsim.files.tables.header import take_header
from marketsim.files.tables.remarks import Remarks

_RUN_CELLS = 50_000
_MOST_FOOTNOTES = 50


def read_grid(file: InputFile, remarks: Remarks) -> Grid:
    """The cells that the options choose. There is at least one row of them."""
    options = remarks.options
    with open_rows(file, remarks) as source:
        header, header_rows, rows = take_header(chosen_rows(source.rows, options), source, remarks)
        grid = Grid(remarks, header, header_rows, source.delimiter)
        if len(header) > limits.GOODS and options.goods is None:
            goods = sum(title.casefold() not in ROLE_WORDS for title in header if title)
            limits.require_within(f"{file.name}: the number of goods", goods, limits.GOODS)
        height = source.last_row - max(header_rows, default=0) - len(options.skip or ())
        height = 0 if options.range or options.where else height
        _require_cells(grid, height)
        runs = _where(grid, _runs(grid, rows)) if options.where else _runs(grid, rows)
        grid.fill(_within_limits(grid, runs, height))
    return grid


def require_size(remarks: Remarks, buyers: int, goods: int, so_far: str = "") -> None:
    """Refuse a table whose market would be past the limits."""
    what = f"{remarks.file}: the number of"
    limits.require_within(f"{what} goods{so_far and ' so far'}", goods, limits.GOODS)
    limits.require_within(f"{what} buyers{so_far and ' so far'}", buyers, limits.BUYERS)
    cells = f"{what} cells ({so_far}{buyers:,} buyers times {goods:,} goods)"
    limits.require_within(cells, buyers * goods, remarks.options.most_cells)


def _require_cells(grid: Grid, height: int) -> None:
    name, width = grid.remarks.file, len(grid.header)
    limits.require_within(f"{name}: the number of columns (goods)", width, MOST_COLUMNS)
    what = f"{name}: the number of cells ({height:,} rows times {width:,} columns)"
    limits.require_within(what, height * width, grid.remarks.options.most_cells)


def _within_limits(grid: Grid, runs: Iterator[Run], expected: int) -> Iterator[Run]:
    """Count rows as they come, or the buyers and goods of a table whose first run is long."""
    options, height, long = grid.remarks.options, 0, None
    buyers: set[str] = set()
    goods: set[str] = set()
    for run in runs:
        _require_cells(grid, height := height + len(run.numbers))
        if height == len(run.numbers) and len(run.numbers) * run.width >= _RUN_CELLS // 10:
            start = Grid(Remarks("", options), grid.header, grid.header_rows, grid.delimiter)
            start.fill([run])
            with suppress(InputError):
                long = find_long(start, np.arange(height))
        if long and long.evident:
            cells = run.text.split(SEPARATOR)
            for seen, column in ((buyers, long.name), (goods, long.good)):
                seen.update(map(str.casefold, map(str.strip, set(cells[column :: run.width]))))
            spare = len(options.exclude) + 2  # such as Total and supply
            wanted = len(options.goods) if options.goods else len(goods) - spare
            require_size(grid.remarks, max(len(buyers) - spare, 0), wanted, "at least ")
        elif options.layout != "long":
            what = f"{grid.remarks.file}: the number of rows (buyers)"
            limits.require_within(what, max(height, expected), limits.BUYERS)
        yield run


def _where(grid: Grid, runs: Iterator[Run]) -> Iterator[Run]:
    """Keep the rows that match `where`, as text in any case or as numbers."""

    @cache
    def key(text: str) -> str | float:
        value = read_cell(text).value
        return names.match_key(text) if np.isnan(value) else value

    where = grid.remarks.options.where
    wanted = {grid.find(title): set(map(key, kept)) for title, kept in where.items()}
    seen: dict[int, dict[str, None]] = {column: {} for column in wanted}
    any_kept = False
    for run in runs:
        cells = run.text.split(SEPARATOR)
        kept = np.ones(len(run.numbers), dtype=bool)
        for column, keys in wanted.items():
            texts = cells[column :: run.width]
            kept &= [key(text) in keys for text in texts]
            seen[column] |= dict.fromkeys(texts)
        if kept.any():
            any_kept = True
            text = SEPARATOR.join(compress(cells, kept.repeat(run.width).tolist()))
            yield Run(list(compress(run.numbers, kept)), run.width, text)
    if not any_kept:
        held = (f"{grid.label(c)} has {some_of(map(names.shown, seen[c]))}" for c in seen)
        raise grid.remarks.refusal(f"no row matches where: {'; '.join(held)}")


def _runs(grid: Grid, rows: Iterator[Row | Run]) -> Iterator[Run]:
    """Gather the rows into runs that are as wide as the header."""
    stated = len(grid.header)
    needed = max((j + 1 for j, title in enumerate(grid.header) if title), default=stated)
    widths: dict[int, int] = {}  # each width met, and the first row to have it
    batch: list[Row] = []
    for item in rows:
        if isinstance(item, Run) and item.width == stated:
            yield from _joined(grid, batch, needed)
            yield item
            continue
        for row in item.rows() if isinstance(item, Run) else (item,):
            widths.setdefault(len(row[1]), row[0])
            if grid.delimiter is None:
                grid.header += [""] * (len(row[1]) - len(grid.header))
            batch.append(row)
            if len(batch) * max(len(grid.header), len(row[1])) >= _RUN_CELLS:
                yield from _joined(grid, batch, needed)
    yield from _joined(grid, batch, needed)
    if grid.delimiter is not None and stated in widths and max(widths) > stated:
        grid.remarks.warn(
            f"row {widths[max(widths)]} has more separators than other rows; "
            "check that its cells are in the right columns"
        )


def _joined(grid: Grid, batch: list[Row], needed: int) -> Iterator[Run]:
    """Empty `batch` into a run. A short row may be a footnote, and is judged later."""
    width = len(grid.header)
    for number, cells in batch:
        if (count := len(cells)) == width:
            continue
        if count > width and "".join(cells[width:]).strip():
            raise grid.ragged(number, count)
        if count < needed and grid.delimiter is not None:
            grid.short_rows[number] = count
            if len(grid.short_rows) > _MOST_FOOTNOTES:
                raise grid.ragged(*next(iter(grid.short_rows.items())))
        cells[width:] = []
        cells += [""] * (width - count)
    if batch:
        text = SEPARATOR.join(chain.from_iterable(cells for _, cells in batch))
        yield Run([number for number, _ in batch], width, text)
    batch.clear()
