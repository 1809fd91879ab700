"""What sellers observe of their demand: exactly, late, or with noise."""

import math
from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np

from marketsim._types import Floats, Indices
from marketsim.market.demand import Curve, Demand
from marketsim.market.market import Market
from marketsim.market.prices import PricedMarket
from marketsim.simulation.policies.base import Observation
from marketsim.simulation.state import RunState
from marketsim.simulation.streams import Stream, stream


class Opening(NamedTuple):
    """The market as a round opened, for sellers who see it later."""

    priced: PricedMarket
    log_demand: Floats  # of the quantities or, while bids are taken, of the money bid
    own_totals: Floats | None  # asked for by buyers with a demand of their own


class Observer:
    """Each seller sees the demand of `lag` rounds ago, times ``exp(noise * N(0, 1))``.

    It sets that against what it would now offer at the price that it then had.
    """

    def __init__(self, lags: Indices, noises: Floats, seed: int) -> None:
        self.lags, self.noises, self._seed = lags, noises, seed
        self.longest_lag = int(lags.max())
        self.noisy = bool(noises.any())
        self.past: deque[Opening] = deque(maxlen=self.longest_lag + 1)  # the latest first
        self.past_in_money = False
        self._errors = np.zeros(lags.size)
        self._curves: dict[int, Curve] = {}  # this round's, by lag

    @cached_property
    def rng(self) -> np.random.Generator:
        """The source of the noise."""
        return stream(self._seed, Stream.NOISE)

    def adapt_to(self, market: Market, rho_bounds: Floats) -> None:
        """Note what each seller knows that changes only with an event."""
        government = market.government
        columns = (
            rho_bounds,
            market.supply_curves.elasticities,
            government.floors,
            government.ceilings,
        )
        self._known = list(zip(*(column.tolist() for column in columns), strict=True))

    def observe(self, state: RunState, demand: Demand, goods: list[int]) -> list[Observation]:
        """Open a round."""
        if self._curves:
            self._curves = {}
        if state.reading is None or state.reading.by_good is None or demand.in_money:
            return self._worked_out(state.priced, demand, None, goods)
        supplies, log_asked, gaps = state.reading.by_good
        if self.longest_lag or self.noisy:
            return self._worked_out(state.priced, demand, log_asked, goods)
        prices, known = state.prices.tolist(), self._known
        offered, log_ratios = supplies.tolist(), gaps.tolist()
        observations = []
        for k in goods:
            bound, slope, floor, ceiling = known[k]
            observations.append(
                Observation(prices[k], offered[k], log_ratios[k], bound, slope, floor, ceiling)
            )
        return observations

    def _worked_out(
        self, priced: PricedMarket, demand: Demand, log_asked: Floats | None, goods: list[int]
    ) -> list[Observation]:
        """Observations that are not simply the opening trade's."""
        movers = np.array(goods, dtype=np.intp)
        if self.longest_lag:
            self._remember(priced, demand, log_asked)
            ages = np.minimum(self.lags[movers], len(self.past) - 1).tolist()
            pairs = zip(ages, movers, strict=True)
            log_demand = np.array([self.past[age].log_demand[good] for age, good in pairs])
        else:
            ages = [0] * movers.size
            log_demand = (
                demand.log_demand_of(priced, movers) if log_asked is None else log_asked[movers]
            )
        if demand.in_money:
            log_demand = log_demand - priced.log_prices[movers]
        if self.noisy:  # drawn for all, so that the errors do not depend on the schedule
            self._errors = self.noises * self.rng.standard_normal(self.lags.size)
            log_demand = log_demand + self._errors[movers]

        observations = []
        for good, age, log_quantity in zip(goods, ages, log_demand.tolist(), strict=True):
            price = price_then = priced.prices.item(good)
            offered, log_offered = priced.offered, priced.log_offered
            if age:
                then = self.past[age].priced
                price_then = then.prices.item(good)
                offered, log_offered = priced.market.supply_curves.offered(then.log_prices)
            supply, log_ratio = offered.item(good), log_quantity - log_offered.item(good)
            if supply == math.inf:  # at a world price, what is asked for is sold
                supply, log_ratio = math.exp(log_quantity), 0.0
            bound, slope, floor, ceiling = self._known[good]
            observations.append(
                Observation(price, supply, log_ratio, bound, slope, floor, ceiling, age, price_then)
            )
        return observations

    def log_ratio_at(self, priced: PricedMarket, demand: Demand, good: int, price: float) -> float:
        """A good's log ratio at any price of its own, as late and as noisy as it is seen."""
        age = min(int(self.lags[good]), len(self.past) - 1) if self.longest_lag else 0
        if age not in self._curves:
            then = self.past[age] if age else Opening(priced, priced.prices, None)
            self._curves[age] = demand.curves(then.priced, then.own_totals)
        log_offered = priced.market.supply_curves.offered(
            np.full_like(priced.prices, np.log(price))
        )[1]
        if log_offered[good] == math.inf:
            return 0.0
        return float(self._curves[age](good, price) + self._errors[good] - log_offered[good])

    def _remember(self, priced: PricedMarket, demand: Demand, log_asked: Floats | None) -> None:
        if self.past_in_money != demand.in_money:  # bids and quantities do not mix
            self.past_in_money = demand.in_money
            self.past.clear()
        if log_asked is None:
            log_asked = demand.log_demand_of(priced, np.arange(self.lags.size))
        self.past.appendleft(Opening(priced, log_asked, demand.own_totals(priced)))
