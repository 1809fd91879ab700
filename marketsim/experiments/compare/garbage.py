"""When a sweep has Python collect garbage: seldom, unless old markets are holding much memory."""

import gc
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

from marketsim.market.market import Market

_NEW_OBJECTS = 100_000  # between garbage collections
_MOST_DEAD_CELLS = 1_000_000
_markets: "list[weakref.ref[Market]]" = []  # of this process's runs, until they are freed


def watch(market: Market) -> None:
    """Note a market that should be freed once its runs have ended."""
    _markets.append(weakref.ref(market))


def free_old_markets() -> None:
    """Other cycles can hold a market, as SciPy's root finder does. A full collection is slow."""
    _markets[:] = [reference for reference in _markets if reference() is not None]
    held = (reference() for reference in _markets)
    if sum(market.valuations.size for market in held if market is not None) > _MOST_DEAD_CELLS:
        gc.collect()


@contextmanager
def rare_collections() -> Iterator[None]:
    """Have Python's garbage collector run seldom.

    A sweep frees its models itself. If they lived through a few collections, they would set off a
    full one, which searches all memory and takes as long as dozens of runs.
    """
    usual = gc.get_threshold()
    if not 0 < usual[0] < _NEW_OBJECTS:  # it is off, or another thread has done this
        yield
        return
    gc.set_threshold(_NEW_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
