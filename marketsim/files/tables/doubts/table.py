"""Doubts about a table's layout, goods, cells and buyers, each with the setting that acts on it."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import starmap

import numpy as np

from marketsim._types import Floats
from marketsim.errors import some_of
from marketsim.files.tables import names
from marketsim.files.tables.doubts import patterns
from marketsim.files.tables.doubts.goods_in_rows import signs_of_goods_in_rows
from marketsim.files.tables.guesses import vocabulary as words
from marketsim.files.tables.guesses.columns import TEXT
from marketsim.files.tables.remarks import Remarks, Remedy
from marketsim.files.tables.wide import Matrix

_SAMPLE = 500  # rows that are enough to tell a pattern from chance
_EDGE = 25  # rows at the top and bottom, where those that are no buyers stand
_MOST_CELLS = 10**6
_SERIES = re.compile(r"(.+)(?:_| - |: |\.(?=\d)).+")
_OFF_GRID, _OFF_SCALE = "outside the form's grid", "on another scale"
_LIKE_A_BUDGET: dict[str, Callable[[Floats], Iterable[int]]] = {
    "outside the shares that add up": patterns.outside_shares,
    "just above all the others together": patterns.covering,
}


def warn_of_table(matrix: Matrix, buyers: list[str]) -> None:
    """Warn of another layout or, failing that, of goods, cells and buyers that may be none."""
    grid, values = matrix.grid, matrix.values
    remarks, options = grid.remarks, grid.remarks.options
    if remarks.layout_warnings and not matrix.is_long:  # all else follows from that
        return
    if not matrix.is_long:
        _warn_of_long_keys(matrix)
    sample = values[:: max(-(-len(values) // _SAMPLE), values.size // _MOST_CELLS)]
    doubted = _doubtful_goods(matrix, sample) if options.goods is None else {}
    likely = [good for good in range(len(matrix.goods)) if good not in doubted]
    may_be_turned = not (options.layout or options.goods or matrix.is_long)
    few = len(doubted) < len(likely)  # or else they may be groups, such as Low income
    if may_be_turned and signs_of_goods_in_rows(matrix, sample[:, likely] if few else sample) > 1:
        doubt = f"read {_listed(matrix.goods)} as goods, but the rows look more like goods"
        remarks.warn(doubt, Remedy("if each row is one", layout="transposed"))
        if doubted and few:
            _warn_of_goods(matrix, sample, doubted)
        return
    texts = [c for c, why in matrix.roles.left_out.items() if why == TEXT and grid.header[c]]
    if (titles := list(map(grid.title, texts))) and not (options.goods or matrix.is_long):
        doubt = f"left out for holding text and no numbers: {_listed(titles)}"
        remarks.warn(doubt, Remedy("if that is right", exclude=titles))
    if doubted:
        _warn_of_goods(matrix, sample, doubted)
    if options.holds is None and patterns.are_ranks(sample[:, likely]):
        doubt = "each buyer's numbers run 1, 2, 3 like ranks, but the largest was read as best"
        remarks.warn(doubt, Remedy("if 1 is best", holds="ranks"))
    cells = (values if values.size < _MOST_CELLS else sample)[:, likely]
    warn_of_codes(remarks, cells)
    if options.skip != []:
        _warn_of_buyers(matrix, buyers, cells if len(cells) == len(values) else cells[:0])
    if len(set(buyers)) < len(buyers):
        repeated = _listed([name for name, count in Counter(buyers).items() if count > 1])
        doubt = f"each row is a buyer of its own, though names repeat: {repeated}"
        remarks.warn(doubt, Remedy("to make each name one buyer", repeats="mean"))


def warn_of_codes(remarks: Remarks, cells: Floats) -> None:
    """Warn of numbers such as 99 that may stand for no answer."""
    if remarks.options.missing != [] and (codes := patterns.missing_codes(cells)):
        doubt = f"all other values lie far below {' and '.join(codes)}"
        remarks.warn(doubt, Remedy("if that means no answer", missing=codes))


def _warn_of_long_keys(matrix: Matrix) -> None:
    """In a wide table, a column that is named for a long table's role is read as nothing."""
    grid, single = matrix.grid, matrix.roles.single
    for role in sorted(single.keys() & {"good", "value"}):
        advice = f"{role}.column is for a long table, so remove that key"
        grid.remarks.warn(f"{grid.label(single[role])} was left out: {advice}")


def _listed(texts: Sequence[str]) -> str:
    return some_of(map(names.shown, texts), 4)


def _key(title: str) -> str:
    return re.sub("[ ._]+", " ", names.role_key(title))[:200]


def _doubtful_goods(matrix: Matrix, sample: Floats) -> dict[int, str]:
    """Why each of some goods may be none. A long table's share one column, and so one scale."""
    wide, leeway = not matrix.is_long, 3 if matrix.grid.remarks.options.holds == "spending" else 1
    found = dict.fromkeys(_outside_grid(matrix.goods) if wide else (), _OFF_GRID)
    for good, key in enumerate(map(_key, matrix.goods)):
        odd = words.MONEY.fullmatch(key) or words.UNLIKE_GOODS.fullmatch(key)
        if odd or words.meaning_of(key) or (wide and words.IDENTIFIER.fullmatch(key)):
            found[good] = "by its name"

    def doubt(reason: str, test: Callable[[Floats], Iterable[int]]) -> bool:
        """Try the goods that are still beyond doubt, of which one must remain."""
        left = [good for good in np.flatnonzero(sample.any(axis=0)).tolist() if good not in found]
        doubted = list(test(sample[:, left])) if len(left) > 1 else []
        found.update({left[position]: reason for position in doubted if len(doubted) < len(left)})
        return 0 < len(doubted) < len(left)

    tests: dict[str, Callable[[Floats], Iterable[int]]] = {"the sum of others": patterns.sums}
    if wide:
        tests |= _LIKE_A_BUDGET | {"a few repeated codes": patterns.codes}
        tests[_OFF_SCALE] = partial(patterns.other_scale, leeway=leeway)
    tests["the mean of others"] = patterns.means
    for _ in range(3):  # a total of subtotals shows once those are gone
        if not sum(starmap(doubt, tests.items())):
            break
    if wide and len(sample) > 3 and sample[0, 0] < 2 and (np.diff(sample[:, 0]) == 1).all():
        found.setdefault(0, "it counts the rows")
    if wide and len(sample) > (2 if found else 11):
        doubt("the same in every row", lambda part: np.flatnonzero(np.ptp(part, axis=0) == 0))
    return dict(sorted(found.items()))


def _outside_grid(goods: Sequence[str]) -> list[int]:
    """The questions beside ``Rate [Tea]`` and ``Rate [Pie]``, or beside Q1_1, Q1_2 and Q1_3."""
    asked = [names.split_question(title)[0] for title in goods]
    stems = [found[1] if (found := _SERIES.fullmatch(title[:200])) else "" for title in goods]
    for keys, fewest in ((asked, 2), (stems, 3)):
        sizes = Counter(keys)
        outside = [good for good, key in enumerate(keys) if not key or sizes[key] < fewest]
        if len(outside) < len(goods) and (keys is asked or len(outside) <= 2 * len(goods) / 3):
            return outside
    return []


def _warn_of_goods(matrix: Matrix, sample: Floats, doubted: dict[int, str]) -> None:
    titles = [matrix.goods[good] for good in doubted]
    remedies = [Remedy("to leave out all these" if titles[1:] else "if it is none", exclude=titles)]
    money = [title for title in titles if words.MONEY.fullmatch(_key(title))]
    money.sort(key=lambda title: "budget" not in title.casefold())
    top = int(np.median(sample, axis=0).argmax())
    least, alone = float(sample[:, top].min()), doubted == {top: _OFF_GRID}
    sized = least > 10 if alone else least and doubted.get(top) in (*_LIKE_A_BUDGET, _OFF_SCALE)
    if (money or sized) and not matrix.is_long and "budget" not in matrix.roles.single:
        title = money[0] if money else matrix.goods[top]
        rest = {"exclude": others} if (others := [t for t in titles if t != title]) else {}
        budget = Remedy(f"if {names.shown(title)} is the budget", budget_column=title, **rest)
        remedies.insert(0 if money or not rest else 1, budget)
    listed = _by_reason(map(names.shown, titles), doubted.values())
    matrix.grid.remarks.warn(f"read as goods, though they may be none: {listed}", *remedies)


def _by_reason(labels: Iterable[str], reasons: Iterable[str]) -> str:
    groups = defaultdict(list)
    for label, reason in zip(labels, reasons, strict=True):
        groups[reason].append(label)
    return ", ".join(f"{some_of(group, 12)} ({reason})" for reason, group in groups.items())


def _warn_of_buyers(matrix: Matrix, buyers: list[str], values: Floats) -> None:
    """Warn of buyers that sum up the others, or have names such as Stock."""
    grid, last, doubted = matrix.grid, len(values) - 1, {}
    for i in sorted({*range(len(buyers))[:_EDGE], *range(len(buyers))[-_EDGE:]}):
        is_label = words.meaning_of(buyers[i])  # in a wide table, its numbers have been checked
        if matrix.is_long if is_label else words.UNLIKE_BUYERS.fullmatch(_key(buyers[i])):
            doubted[i] = "by its name"
    if last > 1 and values.size:
        doubted |= {i: "the mean of others" for i in patterns.means(values.T) if i in (0, last)}
        doubted |= dict.fromkeys(patterns.sums(values.T), "the sum of others")
        is_total = np.allclose(values[-1], values[:-1].sum(axis=0), 1e-3, 0)
        if is_total and (values[-1] > values[:-1].max(axis=0)).sum() > 1:
            doubted[last] = "the sum of others"  # where a total belongs, less proof will do
    if doubted:
        rows, chosen = matrix.rows[list(doubted)], [buyers[i] for i in doubted if buyers]
        labels = map(names.shown, chosen) if buyers else (grid.rows_named([row]) for row in rows)
        doubt = f"read as buyers, though they may be none: {_by_reason(labels, doubted.values())}"
        without = {"exclude": chosen} if matrix.is_long else grid.without(rows)
        grid.remarks.warn(doubt, Remedy("to leave them out", **without))
