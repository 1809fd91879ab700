"""The class's market: a `MarketModel` whose sellers post what their students quote."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from marketsim import limits
from marketsim._types import Floats
from marketsim.classroom.class_market.scenarios import stall_goods
from marketsim.classroom.class_market.scoring import StallCurve
from marketsim.classroom.class_market.surprises import Surprise
from marketsim.errors import InputError
from marketsim.market.equilibrium import Equilibrium
from marketsim.market.market import Market
from marketsim.market.trade import Trade
from marketsim.report.short_names import short_names
from marketsim.scenario.scenario import Scenario
from marketsim.scenario.sellers import model_arguments
from marketsim.simulation.agents import Seller
from marketsim.simulation.model import MarketModel
from marketsim.simulation.policies import POLICIES
from marketsim.simulation.policies.tatonnement import ElasticityBound
from marketsim.simulation.settings import default_rho_bound

# Who set a stall's price: its quotes, nobody (it was kept), or the bot that stands in.
SetBy: TypeAlias = Literal["quotes", "nobody", "bot"]
SILENT_ROUNDS = 2  # without a quote, after which a bot stands in


class Stall(Seller):
    """A seller that posts the median of its `quotes`.

    With none it keeps its price, and after two such rounds it follows the paper's rule.
    """

    quotes: Sequence[float] = ()
    silent_rounds = 0
    set_by: SetBy = "nobody"
    price_range = 0.0, float("inf")

    @property
    def has_stand_in(self) -> bool:
        """Whether a bot will set the price, unless somebody quotes."""
        return self.silent_rounds >= SILENT_ROUNDS

    def step(self) -> None:
        if (seen := self.observation) is None:
            return
        if self.quotes:
            self.set_by, self.price = "quotes", statistics.median(self.quotes)
        elif self.has_stand_in:
            # A step is at most 1, so this keeps the price within floating point.
            log_ratio = min(max(seen.log_ratio, -100), 100)
            seen = replace(
                seen, log_ratio=log_ratio, rho_bound=default_rho_bound(self.model.market)
            )
            lowest, highest = self.price_range
            self.set_by = "bot"
            self.price = min(max(ElasticityBound().update(seen), lowest), highest)
        else:
            self.set_by = "nobody"
        self.silent_rounds = 0 if self.quotes else self.silent_rounds + 1


class Quote(NamedTuple):
    """A student's quote in a closed round, with the demand that it would have met."""

    price: float
    demand: float
    score: float


@dataclass(frozen=True, eq=False)
class ClosedRound:
    """How a round went. Round 0 is the opening, in which nobody moves.

    Attributes
    ----------
    seen, trade : Trade
        As the round opened, after any surprise; and at the prices that were then posted.
    set_by : dict
        By good.
    quotes : dict
        By student.
    """

    number: int
    seen: Trade
    trade: Trade
    equilibrium: Equilibrium
    distance: float
    set_by: Mapping[int, SetBy]
    quotes: Mapping[int, Quote] = field(default_factory=dict)

    @property
    def prices(self) -> Floats:
        """The posted prices."""
        return self.trade.priced.prices

    @cached_property
    def figures(self) -> dict[int, dict[str, Any]]:
        """For each stall, its `stall_figures` and who set its price."""
        return {
            good: stall_figures(self.trade, good) | {"set_by": set_by}
            for good, set_by in self.set_by.items()
        }

    @cached_property
    def unsold(self) -> float:
        """The share of the stock, by value, that nobody bought."""
        return self.trade.unsold_value / float(self.prices @ self.trade.offered)

    @cached_property
    def unmet(self) -> float:
        """The share of what buyers asked for, by value, that they could not get."""
        return self.trade.unmet_value / float(self.prices @ self.trade.asked)


def stall_figures(trade: Trade, good: int) -> dict[str, float]:
    """All that a stall knows of a trade."""
    price, supply, demand = (
        each.item(good) for each in (trade.priced.prices, trade.offered, trade.asked)
    )
    return {
        "price": price,
        "supply": supply,
        "demand": demand,
        "takings": price * min(supply, demand),
    }


def safe_step(market: Market, good: int) -> float:
    """The paper's step: the change in log price for each unit of ``log(demand / supply)``."""
    return 1 / (
        max(1.0, float(market.sigma.max())) + float(market.supply_curves.elasticities[good])
    )


class StallMarket:
    """A prepared scenario's model, played a round at a time.

    Attributes
    ----------
    stalls : dict of int to Stall
        By good.
    labels : list of str
        What the pages call each good.
    opening : ClosedRound
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, market = scenario, scenario.market
        self.labels = short_names(market.goods)
        arguments = model_arguments(scenario.spec, scenario.population, POLICIES)
        goods = stall_goods(market)
        self.model = MarketModel(market, **arguments, seller_class=dict.fromkeys(goods, Stall))
        self.stalls = {
            seller.index: seller for seller in self.model.sellers if isinstance(seller, Stall)
        }
        for stall in self.stalls.values():
            stall.price_range = stall.price / limits.CLASS_REACH, stall.price * limits.CLASS_REACH
        self.opening = self._closed(self.model.trade)

    def play(self, quotes: Mapping[int, Sequence[float]]) -> ClosedRound:
        """Play a round, given the quotes at each stall."""
        seen = self.model.trade
        for good, stall in self.stalls.items():
            stall.quotes = quotes.get(good, ())
        self.model.step()
        if self.model.status == "diverged":
            raise InputError(f"The market cannot go on: {self.model.cautions[0]}.")
        return self._closed(seen)

    def play_again(self, posted: Mapping[int, tuple[float, SetBy]]) -> ClosedRound:
        """Play a stored round, given the price of each stall and who set it."""
        silent = {good: stall.silent_rounds for good, stall in self.stalls.items()}
        closed = self.play({good: [price] for good, (price, _) in posted.items()})
        for good, (_, set_by) in posted.items():
            self.stalls[good].silent_rounds = 0 if set_by == "quotes" else silent[good] + 1
        return replace(closed, set_by={good: set_by for good, (_, set_by) in posted.items()})

    def strike(self, surprises: Sequence[Surprise], round: int) -> None:
        """Let the surprises that end this round strike."""
        for surprise in surprises:
            if surprise.round == round:
                self.model.intervene(surprise.event(self.scenario))

    def curve(self, closed: ClosedRound, good: int) -> StallCurve:
        """A stall's demand and supply in a closed round."""
        floors, ceilings = closed.seen.priced.allowed_next()
        lowest, highest = np.clip(self.stalls[good].price_range, floors[good], ceilings[good])
        return StallCurve(closed.trade, good, float(lowest), float(highest))

    def _closed(self, seen: Trade) -> ClosedRound:
        model = self.model
        set_by = {good: stall.set_by for good, stall in self.stalls.items()}
        return ClosedRound(
            model.round, seen, model.trade, model.equilibrium, model.distance, set_by
        )
