"""Whether a table that was read as wide has its goods down the side."""

import re
from collections import Counter
from collections.abc import Sequence

from marketsim._types import Floats
from marketsim.files.tables import names
from marketsim.files.tables.doubts import patterns
from marketsim.files.tables.guesses import vocabulary as words
from marketsim.files.tables.guesses.columns import TEXT
from marketsim.files.tables.wide import Matrix

_ENOUGH_LABELS = 500
_BAND = re.compile(r"\d\D{1,6}\d|\b(19|20)\d\d\b")  # such as 30 to 49, or a year


def signs_of_goods_in_rows(matrix: Matrix, sample: Floats) -> int:
    """Count the signs that the goods are rows, as in most official tables. A sure one counts 2."""
    grid, roles, goods = matrix.grid, matrix.roles, matrix.goods
    sides = [*roles.single.values(), *(c for c, why in roles.left_out.items() if why == TEXT)]
    has_traits = roles.single.keys() - {"name"} or matrix.supplies is not None
    if not sides or has_traits or len(goods) < 2:
        return 0
    corner = names.role_key(grid.header[sides[0]])
    texts = (sorted(set(grid.texts(matrix.rows[:_ENOUGH_LABELS], side))) for side in sides[:3])
    labels = max(texts, key=lambda each: len("".join(each)))  # descriptions before codes
    if {"budget", "rho", "sigma"} & set(map(names.role_key, labels)):
        return 2
    if corner in words.ROLE_WORDS or words.IDENTIFIER.fullmatch(corner):
        return 0
    numbered = sum(bool(re.search(r"\d", title)) for title in goods) > len(goods) / 2
    is_grid = any(names.split_question(t)[0] or words.NUMBERED_GOOD.match(t) for t in goods)
    signs = [
        2 * (patterns.are_shares(sample.T) and not patterns.are_shares(sample)),
        2 * patterns.are_ranks(sample.T),
        patterns.rows_differ_in_size(sample),
        patterns.rise_along_rows(sample) - patterns.rise_along_rows(sample.T),  # as with income
        numbered and not is_grid and any(map(_BAND.search, goods)),
        (numbered or _share_a_word(goods)) and not is_grid,  # First fifth, Second fifth
        -_share_a_word(labels),
        2 if corner in words.LONG_GOOD else bool(words.GOODS_HEADER.fullmatch(corner)),
        2 * any(map(words.FOOD.search, labels)) - 2 * any(map(words.FOOD.search, goods)),
    ]
    return sum(map(int, signs))


def _share_a_word(labels: Sequence[str]) -> bool:
    split = (re.findall(r"[\u3000-\ud7ff]|[^\W\d_]+", label.casefold()) for label in labels)
    uses = Counter(word for each in split for word in set(each))
    return max(uses.values(), default=0) > max(1, 0.6 * len(labels))
