"""Who moves in each round, and how rounds add up to epochs."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, ClassVar, TypeAlias, cast

import numpy as np

from marketsim._types import Indices
from marketsim.errors import InputError, unknown
from marketsim.market.market import Market

ScheduleLike: TypeAlias = str | Mapping[str, Any] | Sequence[Sequence[int | str]]

_DRAWN_AT_ONCE = 256  # random numbers: one call for many costs far less


class Schedule:
    """Picks the movers among the sellers whose goods somebody values."""

    name: ClassVar[str]
    settings: ClassVar[tuple[str, ...]] = ()

    def __init__(self, market: Market) -> None:
        self.sellers = np.flatnonzero(market.preferences.valued)
        self._goods: list[int] = self.sellers.tolist()

    def movers(self, rounds_done: int, rng: np.random.Generator) -> list[int]:
        """The sellers who move in the next round."""
        raise NotImplementedError

    def give_back(self, rng: np.random.Generator) -> None:
        """Leave `rng` as if nothing had been drawn for rounds that are yet to come."""

    def described(self) -> Any:
        """What `make_schedule` makes it from, as plain data."""
        return {"name": self.name} | {key: getattr(self, key) for key in self.settings}

    def all_at_once(self) -> bool:
        """Whether sellers only ever move all together."""
        return self.sellers.size == 1

    def never_moving(self) -> list[int]:
        """Sellers whose turn never comes, so that no epoch ends."""
        return []


class Synchronous(Schedule):
    """Every seller moves in every round."""

    name = "synchronous"

    def movers(self, rounds_done: int, rng: np.random.Generator) -> list[int]:
        return self._goods

    def all_at_once(self) -> bool:
        return True


class Random(Schedule):
    """Each seller moves with its `probability`, 0.5 by default."""

    name = "random"
    settings = ("probability",)

    def __init__(self, market: Market, probability: Any = 0.5) -> None:
        super().__init__(market)
        chances = market.good_labels.one_each(
            market.good_labels.filled(probability, 0.5), "probability"
        )
        rule = "probability must be above 0 and at most 1"
        market.good_labels.require(chances, (chances > 0) & (chances <= 1), rule)
        self.probability, self.chances = chances, chances[self.sellers]
        self._ahead: list[list[int]] = []  # the next round last

    def movers(self, rounds_done: int, rng: np.random.Generator) -> list[int]:
        if not self._ahead:
            goods = self._goods
            draws = rng.random((max(1, _DRAWN_AT_ONCE // len(goods)), len(goods)))
            self._ahead = [[*compress(goods, row)] for row in (draws < self.chances)[::-1].tolist()]
        return self._ahead.pop()

    def give_back(self, rng: np.random.Generator) -> None:
        cast(np.random.PCG64, rng.bit_generator).advance(-len(self._ahead) * len(self._goods))
        self._ahead = []

    def all_at_once(self) -> bool:
        return super().all_at_once() or bool(self.chances.min() == 1)


class RoundRobin(Schedule):
    """One seller a round, in turn."""

    name = "round-robin"

    def movers(self, rounds_done: int, rng: np.random.Generator) -> list[int]:
        turn = rounds_done % self.sellers.size
        return self._goods[turn : turn + 1]


class Poisson(Schedule):
    """Each seller's clock rings at random, at its own `rate`; a round is the next ring."""

    name = "poisson"
    settings = ("rate",)

    def __init__(self, market: Market, rate: Any = 1.0) -> None:
        super().__init__(market)
        self.rate = market.good_labels.positive(market.good_labels.filled(rate, 1.0), "rate")
        rates = self.rate[self.sellers]
        self.thresholds = np.cumsum(rates / rates.max())

    def movers(self, rounds_done: int, rng: np.random.Generator) -> list[int]:
        turn = self.thresholds[:-1].searchsorted(rng.random() * self.thresholds[-1], "right")
        return self._goods[turn : turn + 1]


class Scripted(Schedule):
    """A list of rounds, each a list of sellers, played in order and repeated."""

    name = "scripted"

    def __init__(self, market: Market, script: Iterable[Any]) -> None:
        super().__init__(market)
        self.script = []
        for entry in script:
            if isinstance(entry, str) or not isinstance(entry, Iterable):
                raise InputError(
                    f"each round of a schedule lists sellers, as in [[0], [1]], not {entry!r}"
                )
            named = np.array([market.good_labels.find(seller) for seller in entry], dtype=np.intp)
            self.script.append(np.intersect1d(named, self.sellers))
        if not any(movers.size for movers in self.script):
            raise InputError("the schedule lets no seller move")

    def movers(self, rounds_done: int, rng: np.random.Generator) -> list[int]:
        movers: list[int] = self.script[rounds_done % len(self.script)].tolist()
        return movers

    def described(self) -> Any:
        return [movers.tolist() for movers in self.script]

    def all_at_once(self) -> bool:
        return all(movers.size in (0, self.sellers.size) for movers in self.script)

    def never_moving(self) -> list[int]:
        return list(np.setdiff1d(self.sellers, np.concatenate(self.script)))


SCHEDULES: Mapping[str, type[Schedule]] = {
    schedule.name: schedule for schedule in (Synchronous, Random, RoundRobin, Poisson)
}


def make_schedule(wanted: ScheduleLike, market: Market) -> Schedule:
    """A schedule from a name, a name with settings, or a script."""
    if isinstance(wanted, str):
        wanted = {"name": wanted}
    if not isinstance(wanted, Iterable):
        raise InputError(f"a schedule is a name or a list of lists of sellers, not {wanted!r}")
    if not isinstance(wanted, Mapping):
        return Scripted(market, wanted)
    settings = dict(wanted)
    name = settings.pop("name", None)
    if not isinstance(name, str):
        raise InputError('a schedule needs a name, as in { name = "random", probability = 0.3 }')
    if name not in SCHEDULES:
        raise InputError(unknown("schedule", name, SCHEDULES))
    for key in settings:
        if key not in SCHEDULES[name].settings:
            raise InputError(
                f"schedule {name!r}: {unknown('setting', key, SCHEDULES[name].settings)}"
            )
    return SCHEDULES[name](market, **settings)


class EpochCounter:
    """Keeps a list of sellers yet to move. Emptying it completes an epoch, and fills it again.

    The paper counts instead the rounds until each seller has moved T times, but its proof needs
    this count, and its theorem is false under the other (see docs/simulation.md).
    """

    def __init__(self, sellers: Indices) -> None:
        self.count = 0
        self._sellers = frozenset(sellers.tolist())
        self.waiting = set(self._sellers)

    def note(self, movers: list[int]) -> bool:
        """Count a round, and say whether it ended an epoch."""
        self.waiting.difference_update(movers)
        if self.waiting:
            return False
        self.count += 1
        self.waiting = set(self._sellers)
        return True
