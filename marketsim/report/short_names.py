"""Goods' names as figures and pages show them."""

from collections import Counter
from collections.abc import Iterable

from marketsim.files.tables.names import split_question


def short_names(names: Iterable[str]) -> list[str]:
    """Names for a figure or page: a form's ``How much do you like these? [Tea]`` becomes ``Tea``.

    A name is shortened only if it asks a question or shares one, and no other then reads the same.
    """
    full = [str(name) for name in names]
    parts = [split_question(name) for name in full]
    asked = Counter(question for question, _ in parts)
    short = [
        item if asked[question] > 1 or question.endswith(("?", ":")) else name
        for name, (question, item) in zip(full, parts, strict=True)
    ]
    uses = Counter(short)
    return [brief if uses[brief] == 1 else name for brief, name in zip(short, full, strict=True)]
