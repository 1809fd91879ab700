"""The numbers of one [[buyers]] entry: given, drawn from a distribution, or read from a table."""

from functools import partial

import numpy as np

from marketsim._types import Floats
from marketsim.errors import InputError
from marketsim.files.tables import BuyerTable
from marketsim.market.checks import too_high_rho
from marketsim.scenario.goods import Goods
from marketsim.scenario.schema import Buyers, Column, Dirichlet, Lognormal, Uniform
from marketsim.simulation.streams import Stream, stream

_BUDGET, _RHO, _VALUATIONS, _ZEROS, _ENDOWMENT = range(5)  # stored scenarios rely on these


class Draws:
    """Each key of each entry has its own stream, so changing one leaves the others' draws alone."""

    def __init__(self, entry: Buyers, position: int, seed: int, table: BuyerTable | None) -> None:
        self.entry = entry
        self.table = table
        self.size = entry.count or 1 if table is None else len(table.values)
        self._stream = partial(stream, seed, Stream.POPULATION, position)

    def budgets(self) -> Floats:
        """The entry's own, else its table's column, else 0 for owners, what a row spends, or 1."""
        given, table = self.entry.budget, self.table
        if isinstance(given, Uniform) and given.low <= 0:
            raise InputError(f"budget.low must be above 0, not {given.low:g}")
        if given is not None and not isinstance(given, Column):
            return _numbers(given, self._stream(_BUDGET), (self.size,))
        if table is not None and table.budgets is not None:
            return table.budgets
        if self.entry.endowment is not None:
            return np.zeros(self.size)
        if table is not None and self.entry.holds == "spending":
            return np.asarray(table.values.sum(axis=1))
        return np.ones(self.size)

    def rho(self) -> Floats:
        """The entry's own rho or sigma, else its table's column."""
        rho, sigma = self.entry.rho, self.entry.sigma
        if isinstance(rho, Lognormal):
            raise InputError("a lognormal rho could pass 1; draw sigma from it instead")
        if isinstance(rho, Uniform) and rho.high > 1:
            raise InputError(f"rho.high: {too_high_rho(rho.high)}")
        if isinstance(sigma, Uniform) and sigma.low < 0:
            raise InputError(f"sigma.low must not be negative, but is {sigma.low:g}")
        if rho is not None and not isinstance(rho, Column):
            return _numbers(rho, self._stream(_RHO), (self.size,))
        if sigma is not None and not isinstance(sigma, Column):
            with np.errstate(divide="ignore", over="ignore"):
                return 1 - 1 / _numbers(sigma, self._stream(_RHO), (self.size,))
        if self.table is None or self.table.rho is None:
            raise InputError(
                "the table has no rho or sigma column, so say how readily its buyers switch "
                "goods: --sigma 2 (or --rho 0.5) on the command line, or sigma = 2 in a scenario"
            )
        return self.table.rho

    def valuations(self, given: Dirichlet | Uniform | Lognormal, goods: int) -> Floats:
        """Drawn valuations, of which the entry's share of `zeros` are then set to 0."""
        if isinstance(given, Uniform) and (given.low < 0 or given.high == 0):
            raise InputError("valuations: low must not be negative, and high must be above 0")
        if isinstance(given, Dirichlet):
            values = self._stream(_VALUATIONS).dirichlet(
                np.full(goods, given.concentration), self.size
            )
        else:
            values = _numbers(given, self._stream(_VALUATIONS), (self.size, goods))
        if self.entry.zeros:
            dropped = self._stream(_ZEROS).random(values.shape, dtype=np.float32) < self.entry.zeros
            dropped[np.arange(self.size), values.argmax(axis=1)] = False  # each keeps a favourite
            values[dropped] = 0
        return values

    def endowments(self, goods: Goods) -> Floats:
        """What each buyer owns. A good that is drawn by itself has its own stream."""
        given, shape = self.entry.endowment, (self.size, len(goods.names))
        if isinstance(given, Dirichlet):
            concentrations = np.full(shape[1], given.concentration)
            return self._stream(_ENDOWMENT).dirichlet(concentrations, self.size)
        if isinstance(given, Uniform | Lognormal):
            return self._owned(given, shape)
        if isinstance(given, list):
            if len(given) != shape[1]:
                raise InputError(f"there are {len(given)} quantities, for {shape[1]} goods")
            return np.broadcast_to(given, shape)
        if not given:
            return np.zeros(shape)
        columns = [self._owned(each, shape[:1], goods.find(name)) for name, each in given.items()]
        return goods.spread(given, np.column_stack(columns))

    def _owned(
        self, given: float | Uniform | Lognormal | Column, shape: tuple[int, ...], *good: int
    ) -> Floats:
        if isinstance(given, Column):
            assert self.table is not None  # the schema asks for one
            return self.table.numbers[given.column]
        if isinstance(given, Uniform) and given.low < 0:
            raise InputError(f"low must not be negative, but is {given.low:g}")
        return _numbers(given, self._stream(_ENDOWMENT, *good), shape)


def _numbers(
    given: float | Uniform | Lognormal, rng: np.random.Generator, shape: tuple[int, ...]
) -> Floats:
    if isinstance(given, Uniform):
        return rng.uniform(given.low, given.high, shape)
    if isinstance(given, Lognormal):
        return rng.lognormal(np.log(given.median), given.spread, shape)
    return np.full(shape, given)
