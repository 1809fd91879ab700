"""Names and numbers as the page writes them, for a student who is meeting the subject."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from marketsim._types import Floats
from marketsim.files.escaping import terminal_text
from marketsim.report.layout import amount
from marketsim.report.short_names import short_names

_LONGEST_MESSAGE = 600
_LONG_NAME = 20  # letters


class Words(NamedTuple):
    """What the page calls a policy or a schedule, and how it explains it."""

    name: str
    hint: str


POLICY_WORDS = {
    "elasticity-bound": Words(
        "Follow demand", "Raise the price in a shortage and cut it in a glut, by a safe step."
    ),
    "adaptive": Words("Learn the step", "Grow bolder, and more careful after overshooting."),
    "anchored": Words("Allow for delay", "Follow demand, from the price at which it was seen."),
    "guarded": Words(
        "Learn, with limits", "Tune the step, less boldly if the price keeps swinging."
    ),
    "diminishing": Words("Shrinking steps", "Each step is smaller than the last: safe, but slow."),
    "cole-fleischer": Words("Cautious steps", "Follow demand, by much less than would be safe."),
    "entropic": Words("Capped steps", "Small steps, however large the shortage or glut."),
    "multiplicative": Words("Same step always", "Follow demand, whatever buyers are like."),
    "additive": Words("Textbook rule", "Add to the price in proportion to excess demand."),
    "proportional-response": Words(
        "Buyers bid", "Buyers bid money, and the price is the bids over the supply."
    ),
    "best-response": Words("Jump to clear", "Jump to the price that would clear one’s own good."),
    "fixed": Words("Never move", "Prices stay where they are."),
}
SCHEDULE_WORDS = {
    "synchronous": Words("All at once", "Every seller moves in every round."),
    "random": Words("Some, by chance", "Chance decides which sellers move."),
    "round-robin": Words("One, in turn", "One seller a round, in turn."),
    "poisson": Words("One, by chance", "One seller a round, picked by chance."),
}
# A name that is also an everyday word is left alone in messages.
_POLICY_NAME = re.compile(
    rf"(?<![\w'-])({'|'.join(name for name in POLICY_WORDS if name != 'fixed')})(?![\w'-])"
)


def policy_name(name: str) -> str:
    """The page's name for a policy."""
    return POLICY_WORDS[name].name if name in POLICY_WORDS else name


def message(text: object) -> str:
    """An error or a warning, without its advice for the command line."""
    return terminal_text(str(text).partition("; add --set")[0])[:_LONGEST_MESSAGE]


def plain(text: object) -> str:
    """A `message` from a run, with the page's names for policies and for linear buyers."""
    named = _POLICY_NAME.sub(lambda found: f"“{policy_name(found[0])}”", message(text))
    named = re.sub(r"^.*?(changes|shocks)\[\d+\]: ", "", named)  # its place in a file
    return named.replace("linear buyers (rho = 1)", "perfect substitutes")


def short(name: str, most: int = 40) -> str:
    """A user's name on one line. Names often differ only at the end, so both ends stay."""
    name = terminal_text(name)
    return name if len(name) <= most else f"{name[: most - most // 3 - 1]}…{name[-(most // 3) :]}"


@lru_cache(maxsize=64)
def labels(names: tuple[str, ...], most: int = 24) -> list[str]:
    """Short names that all differ. Long ones lose the question, or the opening, that they share."""
    briefs = short_names(names)
    long = [name for name in briefs if len(name) > _LONG_NAME]
    places = zip(*(name.split(" ") for name in long), strict=False)
    opening = " ".join(words[0] for words in takewhile(lambda each: len(set(each)) == 1, places))
    if len(long) > 1 and opening:
        briefs = [
            name.removeprefix(opening).strip(" ?") or name if name in long else name
            for name in briefs
        ]
    return told_apart([short(name, most) for name in briefs])


def told_apart(names: Sequence[str]) -> list[str]:
    """The names, with a number in front of each repeat."""
    seen: Counter[str] = Counter()
    listed = []
    for name in names:
        seen[name] += 1
        listed.append(name if seen[name] == 1 else f"({seen[name]}) {name}")
    return listed


def percent(part: float) -> str:
    """A part as a percentage, to two or three digits."""
    if part < 1e-8:
        return "under 0.000001%"
    if part >= 1e4:
        return "over 1,000,000%"
    if part >= 0.1:
        return f"{part:,.0%}"
    return np.format_float_positional(100 * part, 2, fractional=False, trim="-") + "%"


def price(value: float) -> str:
    """A price to three or four digits, whose width stays put while it changes."""
    if not 1e-4 <= value < 1e3:
        return amount(value, 3)
    return f"{value:.{max(2 - math.floor(math.log10(value)), 2 if value < 100 else 1)}f}"


def quantity(value: float, supply: float) -> str:
    """A quantity to as many decimals as its supply deserves."""
    if not (1e-3 <= supply < 1e9 and value < 1e4 * supply):
        return amount(value, 3)
    return f"{value:,.{max(0, 2 - math.floor(math.log10(supply)))}f}"


def signed(value: float, text: str) -> str:
    """The `text` for a value's size, after its sign."""
    return f"{'−' if value < 0 else '+'}{text}" if value else "0"


def span(values: Floats) -> str:
    """One value, or the range of several."""
    low, high = (f"{end:.3g}".replace("inf", "∞") for end in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
