"""What follows from posted prices alone: buyers' prices, incomes and the quantities offered."""

import numpy as np

from marketsim._types import Floats, Indices
from marketsim.market.government import price_limits
from marketsim.market.market import Market

_LEAST_KEPT = 0.1  # of a subsidised buyers' price, in one move


class PricedMarket:
    """A market at some posted prices. It never changes, so results may be cached by its identity.

    Attributes
    ----------
    prices, log_prices : ndarray
        The sellers'. A free good's log price is a stand-in.
    rebate : float
        The money that the government pays back, in all.
    buyer_prices, log_buyer_prices : ndarray
        With taxes.
    incomes : ndarray
        Each buyer's budget, its rebate and its endowment at the sellers' prices; at least 0.
    offered, log_offered : ndarray
        Infinite at a world price.
    """

    __slots__ = (
        "buyer_prices",
        "incomes",
        "log_buyer_prices",
        "log_offered",
        "log_prices",
        "market",
        "offered",
        "prices",
        "rebate",
    )

    def __init__(
        self,
        market: Market,
        prices: Floats,
        log_prices: Floats,
        rebate: float = 0.0,
        incomes: Floats | None = None,
    ) -> None:
        government = market.government
        self.market = market
        self.prices = self.buyer_prices = prices
        self.log_prices = self.log_buyer_prices = log_prices
        self.rebate = rebate if government.rebated else 0.0
        self.incomes = market.budgets
        self.offered, self.log_offered = market.supply_curves.offered(log_prices)
        if government.taxed:
            self.buyer_prices = government.buyer_prices(prices) * market.preferences.valued
            paid = self.buyer_prices > 0
            self.log_buyer_prices = np.log(self.buyer_prices, out=log_prices.copy(), where=paid)
        if market.ownership is not None:
            self.incomes = market.budgets + market.ownership.values(prices)
        if incomes is not None:
            self.incomes = incomes
        elif self.rebate:
            rebates = self.rebate * government.rebate_shares(market.budgets)
            self.incomes = np.maximum(self.incomes + rebates, 0)

    def moved_to(self, market: Market, prices: Floats, rebate: float) -> "PricedMarket":
        """The same goods at other prices, or in a changed market. `prices` becomes read-only."""
        log_prices = self.log_prices
        if prices is not self.prices:
            prices.setflags(write=False)
            if market.preferences.all_valued:
                log_prices = np.log(prices)
            else:
                log_prices = np.log(prices, out=log_prices.copy(), where=prices > 0)
        # Demand knows unchanged incomes by their identity, and then has less to do.
        same = rebate and rebate == self.rebate and market is self.market and not market.ownership
        return PricedMarket(market, prices, log_prices, rebate, self.incomes if same else None)

    def at_ceiling(self) -> Indices:
        """The goods whose prices are at their ceilings, and whose supplies may fall short."""
        reached = self.prices >= self.market.government.ceilings
        return np.flatnonzero(reached & ~self.market.supply_curves.world_priced)

    def allowed_next(self) -> tuple[Floats, Floats]:
        """The lowest and highest price that each seller may post next.

        Under a subsidy by the unit, a cut in price may take at most nine tenths off what buyers
        pay. A larger one could leave them paying nothing.
        """
        government = self.market.government
        lowest, highest = price_limits(government, self.market.supply_curves)
        safe = (_LEAST_KEPT * self.buyer_prices - government.unit_taxes) / (1 + government.taxes)
        return np.where(government.unit_taxes < 0, np.maximum(lowest, safe), lowest), highest

    def held_to_limits(self, goods: list[int], quotes: list[float]) -> list[float]:
        """The nearest prices to their quotes that these sellers may post next."""
        government, curves = self.market.government, self.market.supply_curves
        if not (government.controlled or curves.any_world_price or government.any_unit_subsidy):
            return quotes
        lowest, highest = (limits[goods] for limits in self.allowed_next())
        held = np.minimum(quotes, highest)
        # With no lower limit, a quote of 0 or less is left for the run to end on.
        limited: list[float] = np.where((held < lowest) & (lowest > 0), lowest, held).tolist()
        return limited


def within_limits(market: Market, prices: Floats) -> Floats:
    """The nearest prices that the market allows. One that a subsidy exceeds goes to twice that."""
    if market.is_plain:
        return prices
    government = market.government
    subsidies = -government.unit_taxes / (1 + government.taxes)
    raised = np.where(government.buyer_prices(prices) > 0, prices, 2 * subsidies)
    limited = raised.clip(*price_limits(government, market.supply_curves))
    return np.where(market.preferences.valued, limited, 0.0)
