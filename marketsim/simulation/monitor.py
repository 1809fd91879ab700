"""The convergence monitor: how far prices are from equilibrium, and how far they may be."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from marketsim._types import Floats, Indices
from marketsim.market.cached_demand import CachedDemand
from marketsim.market.equilibrium import Equilibrium, easy_equilibria, solve_from
from marketsim.market.market import Market
from marketsim.market.potential import RunningPotential
from marketsim.market.price_scale import even_prices, money_scale
from marketsim.market.prices import PricedMarket
from marketsim.market.trade import Trade
from marketsim.simulation.guarantee import Condition, Guarantee
from marketsim.simulation.schedules import EpochCounter

TARGET_TOLERANCE = 1e-12  # of the equilibrium that a run is measured against
_TRUSTED_RESIDUAL = 1e-7  # an equilibrium found less accurately is no basis for a bound
_NOISE_FLOOR = 1e-11  # a smaller distance is mostly the error in the equilibrium
_RUNAWAY = 50.0  # prices this much farther away than they began, in logs, have diverged
LOG_RANGE = 650.0  # keeps prices, and the demand at them, inside floating point


@dataclass(eq=False)
class Monitor:
    """Measures one stretch of a run: from its start, or an event, to the next event.

    Free goods are left out, since every price is infinitely far from 0. The fields are plain data
    but for the first three, and are what a pickle holds.

    Attributes
    ----------
    period : float or None
        The rounds that a lap takes, if the run is circling.
    """

    target: Equilibrium
    guarantee: Guarantee
    epochs: EpochCounter  # of this stretch
    sides: Floats  # the sign of each price's first gap
    lowest: list[float]  # the prices past which a seller has run away
    highest: list[float]
    first_distance: float
    distance: float
    overshoot: float = 0.0
    observed_rate: float | None = None

    def __post_init__(self) -> None:
        self.period: float | None = None
        self._aim_at(self.target)
        self._epoch_ended = False
        if self.guarantee.rate is not None and not self.trusted:
            why = "the equilibrium could not be found accurately"
            self.guarantee = Guarantee.failing({Condition.EQUILIBRIUM: why})

    @classmethod
    def starting(
        cls,
        target: Equilibrium,
        guarantee: Guarantee,
        sellers: Indices,
        priced: PricedMarket,
        log_level: float = 0.0,
        leeway: float = 0.0,
        **more: Any,
    ) -> Self:
        """A monitor for the stretch that starts at these prices.

        The range of prices is about the target's at `log_level`, and wider by `leeway` in logs.
        """
        market, paid = target.market, target.prices > 0
        centre = np.log(np.where(paid, target.prices * np.exp(log_level), even_prices(market)))
        gaps = priced.log_prices - centre
        reach = np.abs(gaps[sellers]).max() + leeway + _RUNAWAY
        least = np.log(money_scale(market)) - np.minimum(np.log(market.supplies), 0) - LOG_RANGE
        lowest = np.exp(np.maximum(centre - reach, np.maximum(least, -690))).tolist()
        highest = np.exp(np.minimum(centre + reach, LOG_RANGE)).tolist()
        distance = float(np.abs(gaps[paid]).max())
        sides, epochs = np.sign(gaps) * paid, EpochCounter(sellers)
        return cls(target, guarantee, epochs, sides, lowest, highest, distance, distance, **more)

    @property
    def trusted(self) -> bool:
        """Whether the equilibrium was found accurately."""
        return self.target.residual <= _TRUSTED_RESIDUAL

    def runaway(self, goods: list[int], quotes: list[float]) -> tuple[int, float] | None:
        """The last good, if any, whose quote is out of all range, and that quote.

        A good on its way to being free is none: its quote is raised, in place, to the lowest.
        """
        lowest, highest, found = self.lowest, self.highest, None
        for place, good in enumerate(goods):
            if not lowest[good] <= (quote := quotes[place]) <= highest[good]:
                if 0 <= quote < lowest[good] and self.target.market.preferences.may_be_free[good]:
                    quotes[place] = lowest[good]
                else:
                    found = good, quote
        return found

    def note_movers(self, goods: list[int]) -> None:
        """Count a round toward the epochs of this stretch."""
        self._epoch_ended = self.epochs.note(goods)

    def measure(self, log_prices: Floats) -> None:
        """Measure that round's new prices."""
        self.note_distance(*map(float, distances(self.reference, log_prices)))

    def note_distance(self, distance: float, overshoot: float) -> None:
        """Take the measures of that round's new prices."""
        self.distance = distance
        if overshoot > self.overshoot:
            self.overshoot = overshoot
        if self._epoch_ended and self.first_distance > _NOISE_FLOOR:
            # Epochs after the distance has reached rounding error would flatten the rate.
            telling = distance > _NOISE_FLOOR or self.observed_rate is None
            if telling:
                self.observed_rate = math.pow(distance / self.first_distance, 1 / self.epochs.count)

    def note_trade(self, trade: Trade, round: int, settled: bool, noisy: bool) -> None:
        """Take in the round's trade, which only some monitors need."""

    @property
    def bound(self) -> float | None:
        """The theorem's bound on `distance`."""
        if self.guarantee.rate is None:
            return None
        return self.first_distance * self.guarantee.rate**self.epochs.count

    def potential(self, priced: PricedMarket, batch: CachedDemand) -> float:
        """The potential, from the sums that `batch` has made at these prices."""
        revenue = float(priced.prices.dot(priced.offered))
        return self._potential(revenue, batch, priced.log_prices)

    @cached_property
    def _potential(self) -> RunningPotential:
        return RunningPotential(self.target.market.preferences, self.target.market.budgets)

    def doubts(self) -> list[str]:
        """Reasons not to take `distance` at face value."""
        if not self.trusted:
            return [
                f"the distance is unreliable, for in finding the equilibrium {self.target.status}"
            ]
        if not self.target.unique:
            return ["other prices clear this market too, so the distance need not fall to 0"]
        return []

    def _aim_at(self, target: Equilibrium) -> None:
        paid = target.prices > 0
        self.target, self.free_goods = target, np.flatnonzero(~paid)
        # The log prices, then the signs that pick out gaps above, below, and past the target.
        log_prices = np.log(np.where(paid, target.prices, 1))
        self.reference = np.array([log_prices, paid, -1.0 * paid, -self.sides])


def target_in(market: Market, before: Equilibrium | None = None) -> Equilibrium:
    """The equilibrium that a run is measured against. `before` is the one before an event."""
    if before is not None:
        return solve_from(market, before.prices, TARGET_TOLERANCE)
    easy = easy_equilibria([market], TARGET_TOLERANCE)  # as in a sweep, for the same last digits
    return easy.get(market) or solve_from(market, None, TARGET_TOLERANCE)


def distances(reference: Floats, log_prices: Floats) -> tuple[Floats, Floats]:
    """The Thompson distance and the overshoot. With one more axis in front, it does many runs."""
    gaps = log_prices[..., None, :] - reference[..., :1, :]
    above, below, overshoot = np.maximum.reduce(gaps * reference[..., 1:, :], -1).T
    return abs(np.maximum(above, below)), overshoot
