"""Where a run stands."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from marketsim._types import Floats
from marketsim.market.market import Market
from marketsim.market.prices import PricedMarket
from marketsim.market.trade import Trade
from marketsim.simulation.schedules import EpochCounter

Status: TypeAlias = Literal["running", "converged", "round-limit", "diverged", "circling"]


@dataclass(slots=True)
class Reading:
    """As much of a `Trade` as a run needs in order to go on.

    Attributes
    ----------
    by_good : tuple of ndarray, or None
        What sellers observe: the quantities offered, the logs of those asked for, and the log
        ratios.
    quotes : list of float, or None
        In place of that, each seller's next price, if a stack has worked it out.
    """

    residual: float
    unmet_value: float
    unsold_value: float
    by_good: tuple[Floats, Floats, Floats] | None
    quotes: list[float] | None = None

    @classmethod
    def of(cls, trade: Trade) -> Self:
        """The reading of a trade."""
        by_good = trade.offered, trade.demand.log_quantities, trade.log_ratios
        return cls(trade.residual, trade.unmet_value, trade.unsold_value, by_good)


class RunState:
    """The one owner of the posted prices. What follows from them is worked out on request.

    Attributes
    ----------
    reading : Reading or None
        What a round has recorded at these prices.
    trade : Trade or None
        The whole trade at these prices, if somebody has needed it.
    movers : list of int
        Of the last round.
    divergence : str or None
        Why the run stopped.
    """

    market: Market
    prices: Floats
    reading: Reading | None
    trade: Trade | None
    _priced: PricedMarket
    _moved: bool  # since `_priced` was made

    def __init__(self, priced: PricedMarket, epochs: EpochCounter) -> None:
        self.stand_at(priced)
        self.epochs = epochs
        self.round = self.settled_rounds = self.unread_updates = 0
        self.status: Status = "running"
        self.movers: list[int] = []
        self.next_rebate = 0.0
        self.divergence: str | None = None

    @property
    def priced(self) -> PricedMarket:
        """The market at the posted prices."""
        if self._moved:
            self._priced = self._priced.moved_to(self.market, self.prices, self.next_rebate)
            self._moved = False
        return self._priced

    def move_to(self, prices: Floats) -> None:
        """Post a round's prices, with the rebate that is due."""
        self.prices, self._moved = prices, True
        self.reading = self.trade = None

    def stand_at(self, priced: PricedMarket) -> None:
        """Take the market and prices that an event has left."""
        self._priced, self._moved = priced, False
        self.market, self.prices = priced.market, priced.prices
        self.reading = self.trade = None
