"""The arguments of a run that events can change, checked and spread to one a seller."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from marketsim._types import Floats
from marketsim.errors import InputError, about
from marketsim.market.checks import too_high_rho
from marketsim.market.market import Market
from marketsim.market.price_scale import even_prices
from marketsim.market.solvers.interventions import require_solvable
from marketsim.simulation.policies import PolicyLike, make_policy
from marketsim.simulation.policies.base import BidPolicy, FittedPolicy, Policy
from marketsim.simulation.schedules import Schedule, ScheduleLike, make_schedule


@dataclass(frozen=True, eq=False)
class Setup:
    """All that an event can change in a run. Each sequence has an entry a seller."""

    market: Market
    policies: list[Policy]
    rho_bounds: Floats
    schedule: Schedule
    prices: Floats

    @classmethod
    def checked(
        cls,
        market: Market,
        policy: PolicyLike | Sequence[PolicyLike],
        rho_bound: Any,
        schedule: ScheduleLike | Schedule,
        prices: Floats,
    ) -> Self:
        """A setup from arguments as `MarketModel` takes them, and checked prices."""
        with about("schedule"):
            turns = schedule if isinstance(schedule, Schedule) else make_schedule(schedule, market)
        with about("rho_bound"):
            bounds = _rho_bounds(rho_bound, market)
        with about("policy"):
            setup = cls(market, _policies(policy, market), bounds, turns, prices)
            for good in turns.sellers.tolist():
                if isinstance(fitted := setup.policies[good], FittedPolicy):
                    fitted.fit(market, good, float(bounds[good]))
            setup.require_workable()
        return setup

    @cached_property
    def active_policies(self) -> list[Policy]:
        """The policies of the sellers who take part: those whose goods somebody values."""
        return [self.policies[good] for good in self.schedule.sellers.tolist()]

    @cached_property
    def bidding(self) -> bool:
        """Whether buyers place bids."""
        return any(isinstance(policy, BidPolicy) for policy in self.active_policies)

    def require_workable(self) -> None:
        """Refuse policies that cannot work together, or in this market."""
        if self.bidding:
            bidders = [each for each in self.active_policies if isinstance(each, BidPolicy)]
            name = bidders[0].name
            if len(bidders) < len(self.active_policies):
                raise InputError(
                    f"{name} changes how buyers spend, so either every seller uses it or none"
                )
            market = self.market
            if not (market.is_plain or (market.ownership and not market.government.taxed)):
                raise InputError(
                    f"{name} sets prices by bidding, which cannot be combined with taxes, supply "
                    "curves or price controls; choose another policy"
                )
        require_solvable(self.market)


def default_rho_bound(market: Market) -> float:
    """The largest rho among the buyers, and at least 0."""
    return max(0.0, float(market.rho.max()))


def _rho_bounds(wanted: Any, market: Market) -> Floats:
    given = default_rho_bound(market) if wanted is None else wanted
    bounds = market.good_labels.one_each(given, "rho_bound")
    market.good_labels.require(bounds, np.isfinite(bounds), "rho_bound must be finite")
    if bounds.max() > 1:
        raise InputError(f"rho_bound: {too_high_rho(bounds.max())}")
    return bounds


def _policies(wanted: PolicyLike | Sequence[PolicyLike], market: Market) -> list[Policy]:
    """A fresh policy for each seller."""
    if getattr(wanted, "ndim", 0) == 1:  # an array or a Series
        wanted = list(market.good_labels.in_order(wanted, "policy"))
    if not isinstance(wanted, list | tuple):
        wanted = [make_policy(wanted)] * market.n_goods  # type: ignore[arg-type]
    if len(wanted) != market.n_goods:
        raise InputError(f"give one policy, or one for each of the {market.n_goods} sellers")
    return [make_policy(each) for each in wanted]


def posted_prices(wanted: Any, market: Market, what: str) -> Floats:
    """Above 0, but for goods that nobody values: those are free."""
    valued, goods = market.preferences.valued, market.good_labels
    prices = goods.one_each(wanted, what)
    usable = (prices > 0) & (prices < np.inf)
    goods.require(prices, usable | ~valued, f"{what} must be finite and above 0")
    scale = even_prices(market)
    sensible = (prices / 1e40 < scale) & (prices > scale / 1e40)
    rule = f"{what} must be within a factor of 1e40 of what budgets and supplies suggest"
    goods.require(prices, sensible | ~valued, rule)
    return np.where(valued, prices, 0.0)


def successor(changed: Market, market: Market) -> Market:
    """A market that the same agents can go on in."""
    named = isinstance(changed, Market) and changed.buyer_labels.named
    if not (
        isinstance(changed, Market)
        and changed.valuations.shape == market.valuations.shape
        and changed.goods == market.goods
        and (not named or changed.buyers == market.buyers or _all_new(changed, market))
        and np.array_equal(changed.preferences.valued, market.preferences.valued)
    ):
        raise InputError(
            "the changed market must have the same buyers and valued goods, in the same order"
        )
    return changed


def _all_new(changed: Market, market: Market) -> bool:
    """Whether buyers who had no names have been given some."""
    return not market.buyer_labels.named and set(changed.buyers).isdisjoint(market.buyers)
