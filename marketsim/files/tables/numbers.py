"""Turning cells into numbers: missing values, labelled scores, and the decimal mark."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from marketsim._types import Floats, Indices, Mask
from marketsim.errors import some_of
from marketsim.files.tables import names
from marketsim.files.tables.cells import (
    COMMA,
    EMPTY,
    MONEY,
    PERCENT,
    POINT,
    UNCALCULATED,
    UNSURE,
    WORD,
    Cell,
    read_cell,
)
from marketsim.files.tables.grid import Grid, Region
from marketsim.files.tables.guesses.decimal_mark import guess_mark
from marketsim.files.tables.guesses.vocabulary import LONG_VALUE
from marketsim.files.tables.remarks import Remedy

_SCORE = re.compile(
    r"([0-9]{1,3})(?: ?[-–—=:.)(] ?[^\W\d_]| [A-Z][a-z]{2}).*"  # 5 - Great
    r"|([0-9]{1,3})(?:st|nd|rd|th|[ºª位])(?: \D+)?"  # 2nd choice
    r"|\D+ \(([0-9]{1,3})\)"  # Great (5)
    r"|\[([0-9.,]+)\]|([0-9.,]+) ?(?:\*+|[†‡]|\[[a-z]\])"  # an uncertain figure: [0.5] or 0.5*
)
_MOST_CODES = 6  # different words or numbers that may all mean "no answer"
_ELASTICITIES = {  # rho and sigma
    "linear": (1.0, np.inf),
    "cobbdouglas": (0.0, 1.0),
    "leontief": (-np.inf, 0.0),
    **dict.fromkeys(("inf", "infinity", "∞"), (np.inf, np.inf)),
    **dict.fromkeys(("-inf", "-infinity", "-∞"), (-np.inf, -np.inf)),
}


def read_words(grid: Grid) -> None:
    """Empty the words in `missing`, and give scores such as ``5 - Great`` their number."""
    options = grid.remarks.options
    if missing := set(map(names.match_key, options.missing or ())):
        cells = np.nonzero(grid.kinds == WORD)
        is_missing = [names.match_key(text) in missing for text in grid.texts(*cells)]
        grid.kinds[cells] = np.where(is_missing, EMPTY, WORD)
    has_words, has_numbers = grid.contents(np.arange(len(grid.rows)))
    labelled = {}
    for column in np.flatnonzero(has_words)[:500].tolist():
        rows = np.flatnonzero(grid.kinds[:, column] == WORD)
        if any(map(_SCORE.fullmatch, grid.texts(rows[:5], column))):
            labelled[column] = rows, grid.texts(rows, column)
    uses = Counter(text for _, texts in labelled.values() for text in set(texts))
    scores = {text: _score(text) for text in uses}
    asked = (*(options.goods or ()), options.value_column or "", *LONG_VALUE)
    listed = {column for title in filter(None, asked) for column in grid.find_all(title)}
    for column, (rows, texts) in labelled.items():
        # A column of "1 - North" alone holds codes, unless something shows that it is a rating.
        shared = any(uses[text] > 1 and scores[text].kind != WORD for text in set(texts))
        in_grid = names.split_question(grid.header[column])[0]
        last_resort = column > 0 and not has_numbers.any()
        if has_numbers[column] or shared or in_grid or last_resort or column in listed:
            grid.values[rows, column] = [scores[text].value for text in texts]
            grid.kinds[rows, column] = [scores[text].kind for text in texts]


def _score(text: str) -> Cell:
    found = _SCORE.fullmatch(text[:200])
    return read_cell(found[found.lastindex or 0] if found else "word")


def settle_numbers(
    grid: Grid, rows: Indices, columns: Sequence[int], supplies: Sequence[int] = ()
) -> None:
    """Give cells such as 1,200 their value in `grid`, and empty the numbers in `missing`.

    Call this once, with all the rows and columns whose numbers will be used. The rows of
    `supplies` among them may be plain amounts below a column of percentages.
    """
    region, options = Region(grid, rows, columns), grid.remarks.options
    codes = [read_cell(text).value for text in options.missing or ()]
    absent = region.cells(np.isin(region.values(), codes)) if codes else None
    if options.decimal is not None:
        mark, other = (POINT, COMMA) if options.decimal == "." else (COMMA, POINT)
        problem = f'{{}} is not a number with decimal = "{options.decimal}"'
        region.refuse(region.having(other, without=UNSURE), problem)
    else:
        mark = guess_mark(region)
    cells = region.cells(region.having(UNSURE, without=mark))
    scale = np.where(grid.kinds[cells] & PERCENT, 100.0, 1.0)
    grid.values[cells] = np.rint(grid.values[cells] * scale * 1000) / scale
    if absent is not None:
        for cells in (absent, region.cells(np.isin(region.values(), codes))):  # 9,999 too
            grid.values[cells], grid.kinds[cells] = np.nan, EMPTY
    if region.having(PERCENT).any():
        _check_percents(Region(grid, rows[~np.isin(rows, supplies)], columns))
    if len(grid.currencies) > 1 and region.having(MONEY).any():
        signs = some_of(sorted(grid.currencies))
        grid.remarks.warn(f"amounts have different currency signs ({signs}); none was converted")


def _check_percents(region: Region) -> None:
    """Beside 25%, a bare 30 has probably lost its sign, and a bare 0.3 probably has not."""
    remarks, percents, sizes = region.grid.remarks, region.having(PERCENT), np.abs(region.values())
    bare = region.having(0, without=PERCENT | EMPTY | WORD) & percents.any(axis=0) & (sizes > 0)
    problem = "{} has no percent sign, unlike others in its column; give it to all or to none"
    region.refuse(bare & (sizes > 1), problem)
    if bare.any():
        doubt = f"{region.example(bare)} stands among percentages, and was read as a fraction of 1"
        remarks.warn(doubt)
    if percents.any():
        remarks.note(f"percentages such as {region.example(percents)} were divided by 100")


def read_amounts(region: Region, what: str = "", *, are_goods: bool = False) -> Floats:
    """The region's numbers, NaN where empty. Words and negative numbers are refused."""
    grid, values, words = region.grid, region.values(), region.having(WORD)
    if words.any() and grid.text(*region.first(words)) == UNCALCULATED:
        problem = "this formula has no saved value; open the workbook in a spreadsheet and save"
        raise grid.fault(*region.first(words), problem)
    for faulty, problem in ((words, "{} is not a number"), (values < 0, "{} is negative")):
        if faulty.any():
            region.refuse(faulty, what + problem, *_remedies(region, faulty, are_goods))
    percents = region.having(PERCENT)
    if percents.any() and (bare := (values > 1) & ~percents).any():
        grid.remarks.warn(
            f"{region.example(percents)} was divided by 100, but {region.example(bare)} has no "
            "percent sign and was not"
        )
    return values


def _remedies(region: Region, faulty: Mask, are_goods: bool) -> list[Remedy]:
    """Leave out rows of text, or read a few codes as empty, or leave out the columns."""
    grid = region.grid
    textual = region.rows[faulty.any(axis=1)]
    textual = textual[(grid.kinds[textual] & (EMPTY | WORD)).all(axis=1)]
    rows = [
        row
        for row in textual[:50].tolist()
        if len(set(grid.texts(np.full(len(region.columns), row), region.columns)) - {""}) > 1
        or len(grid.text(row, int(region.columns[0]))) > 12  # a question, and no code
    ]
    if rows and len(textual) < len(region.rows):
        found = [Remedy(f"to leave out {grid.rows_named(rows)}", **grid.without(rows))]
        if rows == [0] and grid.header_rows:
            header = [*grid.header_rows, int(grid.rows[0])]
            found.append(Remedy("if it names the goods", header=header))
        return found
    codes = list(dict.fromkeys(grid.texts(*region.cells(faulty))))
    found = []
    if len(codes) <= _MOST_CODES:
        found.append(Remedy("if such cells mean no answer", missing=codes))
    if are_goods and not faulty.any(axis=0).all():
        titles = list(map(grid.title, region.columns[faulty.any(axis=0)][:50].tolist()))
        found.append(Remedy("if what holds them is no good", exclude=titles))
    return found


def read_rho(region: Region, role: str) -> Floats:
    """Each buyer's rho, from a column whose `role` is rho or sigma."""
    region.refuse(region.having(EMPTY), f"{role} is empty")
    values, words = region.values(), region.having(WORD)
    keys = (text.casefold().replace("−", "-").replace("–", "-").lstrip("'+")
            for text in region.grid.texts(*region.cells(words)))  # fmt: skip
    named = (_ELASTICITIES.get(key[:1] + re.sub("[ _-]", "", key[1:])) for key in keys)
    values[words] = [both[role == "sigma"] if both else np.nan for both in named]
    region.refuse(np.isnan(values), "{} is not a number, nor linear, cobb-douglas or leontief")
    if role == "rho":
        problem = "rho is at most 1, not {}; did you mean sigma, the elasticity of substitution?"
        region.refuse(values > 1, problem)
        return values[:, 0]
    region.refuse(values < 0, "sigma is at least 0, not {}; did you mean rho?")
    return 1 - 1 / np.abs(values[:, 0])
