"""Trade: demand meets supply at the posted prices, and the smaller of the two is sold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marketsim._types import Floats, Indices
from marketsim.core.logs import LARGEST_LOG, log_of
from marketsim.market.cached_demand import CachedDemand
from marketsim.market.demand import Asked, Demand
from marketsim.market.government import price_limits
from marketsim.market.market import Market, bundles, checked_log_prices
from marketsim.market.preferences import fill_rows
from marketsim.market.prices import PricedMarket


@dataclass(slots=True, eq=False, repr=False)
class Trade:
    """What changes hands at one set of posted prices. Each array has an entry a good.

    Attributes
    ----------
    offered : ndarray
        By sellers. At a world price they offer what is asked for.
    log_ratios, excess_demand : ndarray
        ``log(asked / offered)``, and ``asked - offered``.
    residual : float
        How far the market is from settled: the largest ``|log(asked / offered)|``, leaving out a
        price that its excess demand presses against a limit. With a rebate, it is at least the
        gap between that and the revenue, as a share of all budgets.
    unmet_value, unsold_value : float
        Demand above supply, and supply above demand, at the sellers' prices.
    """

    priced: PricedMarket
    demand: Asked
    offered: Floats
    log_ratios: Floats
    excess_demand: Floats
    residual: float
    unmet_value: float
    unsold_value: float

    @property
    def asked(self) -> Floats:
        """What buyers ask for. A rationed good's buyers are taken to keep their other rations."""
        if not self.priced.market.supply_curves.fixed:  # `offered` may be beyond floating point
            return np.exp(np.minimum(self.demand.log_quantities, LARGEST_LOG))
        return self.offered * np.exp(self.log_ratios)

    @property
    def sold(self) -> Floats:
        """The smaller of what is asked for and what is offered."""
        if not self.priced.market.supply_curves.fixed:
            return np.minimum(self.asked, self.offered)
        return self.offered * np.exp(np.minimum(self.log_ratios, 0))

    @property
    def buyer_prices(self) -> Floats:
        """What buyers pay, with taxes and without waiting."""
        return self.priced.buyer_prices

    @property
    def incomes(self) -> Floats:
        """Each buyer's budget, rebate and the worth of its endowment."""
        return self.priced.incomes

    @property
    def tax_revenue(self) -> float:
        """Taxes less subsidies, on what is sold."""
        return float((self.priced.buyer_prices - self.priced.prices) @ self.sold)

    @property
    def rations(self) -> Floats:
        """The most that one buyer may have; infinite where there is no such limit."""
        return self._by_good("rations", np.inf)

    @property
    def waiting(self) -> Floats:
        """What queueing costs a buyer, in money a unit."""
        return self._by_good("waiting", 0.0)

    def bundles(self, rows: slice = slice(None)) -> Floats:
        """What buyers ask for, within their rations and after any queue: a row a buyer."""
        market = self.priced.market
        if rows == slice(None):
            return fill_rows(np.empty_like(market.valuations), self.bundles, market.n_goods)
        priced, rationing = self.priced, self.demand.rationing
        if rationing is None:
            found = bundles(market, priced.log_buyer_prices, priced.incomes, rows)
        else:
            found = self._rationed_bundles(rows)
        if self.demand.outside is not None:
            outside, their_bundles = self.demand.outside
            first, last = outside.searchsorted([rows.start, rows.stop])
            found[outside[first:last] - rows.start] = their_bundles[first:last]
        return found

    def received(self, rows: slice = slice(None)) -> Floats:
        """What each buyer gets. A good that is short, with no ceiling, is shared out pro rata."""
        served = np.exp(-np.maximum(self.log_ratios, 0))
        if self.demand.rationing is not None:
            served[self.demand.rationing.goods] = 1
        return self.bundles(rows) * served

    def _by_good(self, name: str, otherwise: float) -> Floats:
        values = np.full(self.offered.size, otherwise)
        if (rationing := self.demand.rationing) is not None:
            values[rationing.goods] = getattr(rationing, name)
        return values

    def _rationed_bundles(self, rows: slice) -> Floats:
        rationing, log_prices = self.demand.rationing, self.priced.log_buyer_prices
        assert rationing is not None
        spent = rationing.spent[:, rows]
        terms = self.priced.market.preferences.exponents(log_prices - log_prices.max(), rows)
        terms[:, rationing.goods] = -np.inf
        terms = np.exp(terms - np.maximum(terms.max(axis=1, keepdims=True), -1e300))
        terms *= (spent[-1] / np.maximum(terms.sum(axis=1), 1))[:, None]
        terms[:, rationing.goods] = spent[:-1].T
        return np.asarray(terms / (np.exp(log_prices) + self.waiting))


def trade_of(priced: PricedMarket, asked: Asked, free_goods: Indices) -> Trade:
    """Set what is asked for against what is offered. `free_goods` are free at equilibrium."""
    offered, log_offered, log_asked = priced.offered, priced.log_offered, asked.log_quantities
    curves = priced.market.supply_curves
    if curves.any_world_price:
        world, held = curves.world_priced, log_asked.clip(-LARGEST_LOG, LARGEST_LOG)
        log_asked, log_offered = np.where(world, held, [log_asked, log_offered])
        offered = np.where(world, np.exp(held), offered)
    log_ratios = log_asked - log_offered
    excess = excess_demands(offered, log_ratios)
    if not curves.fixed and (unsupplied := log_offered < -LARGEST_LOG / 2).any():
        excess[unsupplied] = (
            np.exp(log_asked[unsupplied].clip(max=LARGEST_LOG)) - offered[unsupplied]
        )
    residual, unmet, unsold = map(float, imbalances(priced.prices, excess, log_ratios))
    trade = Trade(priced, asked, offered, log_ratios, excess, residual, unmet, unsold)
    if free_goods.size or asked.miss or not priced.market.is_plain:
        trade.residual = _residual(trade, free_goods)
    return trade


def excess_demands(offered: Floats, log_ratios: Floats) -> Floats:
    """Demand less supply."""
    return offered * np.expm1(np.minimum(log_ratios, LARGEST_LOG))


def imbalances(prices: Floats, excess: Floats, log_ratios: Floats) -> tuple[Floats, Floats, Floats]:
    """The largest log ratio, and the unmet and unsold values, along the last axis."""
    values = prices * excess
    unmet = np.add.reduce(np.maximum(values, 0.0), -1)
    unsold = np.fmax(unmet - np.add.reduce(values, -1), 0.0)
    return np.maximum.reduce(np.abs(log_ratios), -1), unmet, unsold


def _residual(trade: Trade, free_goods: Indices) -> float:
    """A good that is free at equilibrium may be left over there.

    Its glut counts for no more than its share of all revenue, which vanishes with its price.
    """
    priced, log_ratios = trade.priced, trade.log_ratios
    market, misses = priced.market, np.abs(log_ratios)
    money = market.total_budget if market.ownership is None else priced.prices @ trade.offered
    if free_goods.size:
        glut = free_goods[log_ratios[free_goods] < 0]
        shares = priced.prices[glut] * trade.offered[glut] / money
        misses[glut] = np.minimum(misses[glut], shares)
    if market.government.controlled:
        lowest, highest = price_limits(market.government, market.supply_curves)
        pressed = np.where(log_ratios > 0, priced.prices >= highest, priced.prices <= lowest)
        misses[pressed] = 0
    gap = abs(trade.tax_revenue - priced.rebate) if market.government.rebated else 0.0
    return max(float(misses.max()), trade.demand.miss, float(gap / money))


def next_rebate(trade: Trade) -> float:
    """What the government pays back in the next round: the revenue of this one.

    Collecting a subsidy's cost makes buyers buy less, which lowers that cost. So that the two do
    not swing against each other, the step is cut by the subsidies' share of all incomes.
    """
    priced = trade.priced
    subsidies = float(np.maximum(priced.prices - priced.buyer_prices, 0) @ trade.sold)
    damping = 1 + subsidies / max(float(priced.incomes.sum()), 1e-3 * priced.market.total_budget)
    return priced.rebate + (trade.tax_revenue - priced.rebate) / damping


def balanced_trade(market: Market, prices: Any) -> Trade:
    """The trade when sellers post `prices`, and any rebate equals the revenue that it leads to."""
    trade = trade_at(market, prices)
    if not market.government.rebated:
        return trade
    from scipy.optimize import brentq

    def surplus(rebate: float) -> float:
        return trade_at(market, prices, rebate).tax_revenue - rebate

    far = first = trade.tax_revenue
    while first and np.sign(surplus(far)) == np.sign(first):
        far *= 4
    money = float(trade.incomes.sum())
    rebate = brentq(surplus, 0, far, xtol=1e-15 * money) if first else 0.0
    return trade_at(market, prices, rebate)


def trade_at(
    market: Market, prices: Any, rebate: float = 0.0, allocation: Floats | None = None
) -> Trade:
    """The trade in one market, when sellers post `prices` and the government pays `rebate`.

    An `allocation` says how linear buyers split their money between tied goods.
    """
    posted = market.good_labels.one_each(prices, "prices")
    priced = PricedMarket(market, posted, checked_log_prices(market, posted), rebate)
    if allocation is None:
        asked = Demand(market, CachedDemand).ask(priced)
    else:
        asked = Asked(
            log_of(allocation.sum(axis=0)), outside=(np.arange(len(allocation)), allocation)
        )
    return trade_of(priced, asked, np.flatnonzero(posted == 0))
