"""One seed, and a separate random stream for each use of it.

Changing how one stream is drawn on, say by adding buyers, leaves the others as they were.
"""

import secrets
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from marketsim._types import Floats
from marketsim.core.checks import whole_number
from marketsim.market.market import Market
from marketsim.market.price_scale import even_prices

SeedLike: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

PRICE_SPREAD = 0.5


class Stream(IntEnum):
    """Stored scenarios replay only while these numbers stay as they are."""

    POPULATION = 0
    PRICES = 1
    SCHEDULE = 2
    NOISE = 3
    REPLICATION = 4


def as_seed(rng: SeedLike) -> int:
    """The Python integer that decides a run."""
    if rng is None:
        return secrets.randbits(63)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    return whole_number(rng, "the seed")


def stream(seed: int, use: Stream, *branch: int) -> np.random.Generator:
    """The generator for one use of a seed."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(use), *branch)))


def draw_prices(market: Market, seed: int, spread: float | Floats = PRICE_SPREAD) -> Floats:
    """Starting prices, lognormal about those at which every good would earn the same."""
    valued = market.preferences.valued
    prices = np.where(valued, even_prices(market), 0.0)
    spreads = np.broadcast_to(spread, prices.shape)[valued]
    prices[valued] *= stream(seed, Stream.PRICES).lognormal(0, spreads)
    return prices
