"""How much of each good its seller offers at each price."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from marketsim._types import Floats, Mask
from marketsim.market.checks import read_only
from marketsim.market.labels import Labels

MOST_ELASTICITY = 1e4  # above it, rounding in a price hides whether its good clears
_LOG_RANGE = 500.0  # leaves room in floating point for a quantity times its price


@dataclass(frozen=True, eq=False)
class SupplyCurves:
    """At the price p, a good's seller offers ``quantity * (p / price) ** elasticity``.

    Attributes
    ----------
    quantities : ndarray
        The market's `supplies`.
    elasticities : ndarray
        0 for a fixed supply. Where it is infinite, any amount is sold at `prices`: a world price.
    prices : ndarray
        The prices at which `quantities` are offered. NaN for a fixed supply that was given none.
    """

    quantities: Floats
    elasticities: Floats
    prices: Floats

    def changed(self, goods: Labels, supplies: Any, elasticities: Any, prices: Any) -> Self:
        """A copy with whichever of the three is given, checked."""
        given = {}
        if supplies is not None:
            given["quantities"] = goods.positive(supplies, "supplies")
        if elasticities is not None:
            filled = goods.filled(elasticities, self.elasticities)
            values = given["elasticities"] = goods.one_each(filled, "supply_elasticities")
            usable = (values >= 0) & ((values <= MOST_ELASTICITY) | np.isinf(values))
            goods.require(values, usable, "a supply elasticity is from 0 to 10,000, or inf")
        if prices is not None:
            filled = goods.filled(prices, self.prices)
            values = given["prices"] = goods.one_each(filled, "supply_prices")
            usable = np.isnan(values) | ((values > 1e-250) & (values < 1e250))
            goods.require(values, usable, "a supply price must be finite and above 0")
        return replace(self, **{k: read_only(v) for k, v in given.items()}) if given else self

    def anchored_at(self, today: Floats, goods: Labels, valued: Mask) -> Self:
        """A copy in which the curves that have no supply price go through `today`'s prices."""
        missing = np.isnan(self.prices) & (self.elasticities > 0)
        rule = "a good that is free at equilibrium needs a supply_price above 0 for its curve"
        goods.require(today, (today > 0) | ~missing | ~valued, rule)
        prices = np.where(missing, np.where(valued, today, 1.0), self.prices)
        return replace(self, prices=read_only(prices))

    @cached_property
    def fixed(self) -> bool:
        """Whether no supply depends on its price."""
        return not self.elasticities.any()

    @cached_property
    def world_priced(self) -> Mask:
        """The goods of which any amount is sold at one price."""
        return np.isinf(self.elasticities)

    @cached_property
    def any_world_price(self) -> bool:
        """Whether there is such a good."""
        return bool(self.world_priced.any())

    @cached_property
    def _log_quantities(self) -> Floats:
        return np.log(self.quantities)

    def costs(self, sold: Floats) -> Floats:
        """The area under each supply curve, up to what is `sold`. A fixed supply costs nothing."""
        rising = self.elasticities > 0
        power = 1 / self.elasticities[rising]
        costs = np.zeros_like(sold)
        marginal = self.prices[rising] * (sold / self.quantities)[rising] ** power
        costs[rising] = sold[rising] * marginal / (1 + power)
        return costs

    def offered(self, log_prices: Floats) -> tuple[Floats, Floats]:
        """The quantities offered, and their logs. They are infinite at a world price."""
        if self.fixed:
            return self.quantities, self._log_quantities
        rising = (self.elasticities > 0) & ~self.world_priced
        logs = self._log_quantities.copy()
        logs[rising] += self.elasticities[rising] * (log_prices - np.log(self.prices))[rising]
        # Only the amounts are held inside floating point: sellers steer by the true logs.
        amounts = np.where(rising, np.exp(logs.clip(-_LOG_RANGE, _LOG_RANGE)), self.quantities)
        amounts[self.world_priced] = logs[self.world_priced] = np.inf
        return amounts, logs
