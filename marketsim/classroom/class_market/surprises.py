"""Surprises: what a teacher may spring on the market, and how the class is told of it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from marketsim import limits
from marketsim.classroom.class_market.fields import number
from marketsim.errors import InputError
from marketsim.market.market import Market
from marketsim.report.short_names import short_names
from marketsim.scenario.scenario import Scenario
from marketsim.scenario.schema import ChangeEntry, ShockEntry
from marketsim.scenario.sellers import change_of, shocks_of
from marketsim.simulation.events import Change
from marketsim.simulation.shocks import Shock

PLAN_ROUNDS = 20
_SHORTAGE_AFTER, _CHOOSIER_AFTER = 8, 14
_MOST_SIGMA = 50.0
_RANGES = {
    "supply_factor": (0.1, 10.0),
    "tax": (-0.9, 10.0),
    "ceiling": (0.0, math.inf),
    "sigma": (0.1, _MOST_SIGMA),
}


@dataclass(frozen=True)
class Surprise:
    """One of a scenario's [[shocks]], or a change of sigma. It strikes as its `round` closes."""

    round: int
    settings: Mapping[str, Any]  # a scenario's keys
    source: Literal["teacher", "plan", "scenario"] = "teacher"

    @property
    def entry(self) -> dict[str, Any]:
        """As a scenario file has it."""
        return {"round": self.round, **self.settings}

    @property
    def is_shock(self) -> bool:
        """Whether it goes under [[shocks]], and not under [[changes]]."""
        return not self.settings.keys() & {"rho", "sigma"}

    def replaces(self, other: "Surprise") -> bool:
        """Whether the two do the same kind of thing to the same good, at the same time."""
        ours, theirs = (
            (each.round, each.source, each.settings.get("good"), each.settings.keys())
            for each in (self, other)
        )
        return ours == theirs

    def event(self, scenario: Scenario) -> Shock | Change:
        """What `MarketModel.intervene` takes."""
        if not self.is_shock:
            return change_of(ChangeEntry(**self.entry), scenario.population, {})
        spec = scenario.spec.model_copy(update={"shocks": [ShockEntry(**self.entry)]})
        return shocks_of(spec, scenario.population)[0]

    def applied(self, scenario: Scenario, market: Market) -> Market:
        """The market afterwards."""
        event = self.event(scenario)
        return event.apply(market) if isinstance(event, Shock) else market.replace(rho=event.rho)

    def headline(self, scenario: Scenario, before: Market) -> str:
        """The surprise in a student's words, given the market that it strikes."""
        if isinstance(event := self.event(scenario), Change):
            if event.rho is not None and event.rho > np.median(before.rho):
                return "Buyers are now choosier: a high price sends more of them elsewhere."
            return "Buyers are now more set in their ways: price matters less to them."
        given = self.settings
        good = "every good"
        if "good" in given:
            good = short_names(before.goods)[scenario.population.goods.find(given["good"])]
        buyers = given.get("buyers", "all buyers")
        who = buyers if isinstance(buyers, str) else " and ".join(buyers)
        lines = []
        for key, value in given.items():
            match key:
                case "supply_factor":
                    lines.append(f"The stock of {good} {_moves(value)}.")
                case "budget_factor":
                    lines.append(f"The spending money of {who} {_moves(value)}.")
                case "taste_factor":
                    lines.append(f"Buyers now like {good} {'more' if value > 1 else 'less'}.")
                case "transfer":
                    lines.append(f"The government gives {who} {value:g} each.")
                case "tax" | "unit_tax" if value == 0:
                    lines.append(f"The tax on {good} is lifted.")
                case "tax" | "unit_tax":
                    size = f"{abs(100 * value):.3g}%" if key == "tax" else f"{abs(value):g} a unit"
                    does = f"pay a tax of {size}" if value > 0 else f"get a subsidy of {size}"
                    lines.append(f"Buyers of {good} now {does}.")
                case "ceiling" | "floor" if value in (0, math.inf):
                    lines.append(f"The price {key} on {good} is lifted.")
                case "ceiling" | "floor":
                    side = "above" if key == "ceiling" else "below"
                    lines.append(f"By law, the price of {good} may not be {side} {value:g}.")
        return " ".join(lines)


def _moves(factor: float) -> str:
    return f"{'rises' if factor > 1 else 'falls'} by {abs(100 * (factor - 1)):.3g}%"


def asked_for(round: int, given: Mapping[str, Any], scenario: Scenario) -> Surprise:
    """A teacher's surprise, checked. A ceiling of None lifts the ceiling."""
    kinds = [key for key in _RANGES if key in given]
    if len(kinds) != 1:
        raise InputError("A surprise needs one of supply_factor, tax, ceiling and sigma.")
    kind = kinds[0]
    lifted = kind == "ceiling" and given[kind] is None
    value = math.inf if lifted else number(given[kind], f"The {kind}", *_RANGES[kind])
    if kind == "sigma":
        return Surprise(round, {kind: value})
    if (kind, value) in (("supply_factor", 1), ("ceiling", 0)):
        raise InputError(f"A {kind} of {value:g} would make no sense; choose another number.")
    if not isinstance(given.get("good"), str):
        raise InputError("Say which good the surprise is for.")
    good = scenario.market.goods[scenario.population.goods.find(given["good"])]
    return Surprise(round, {"good": good, kind: value})


def choosier_sigma(market: Market) -> float:
    """A sigma that is well above every buyer's."""
    return min(max(2.0, math.ceil(round(1.5 * market.sigma.max(), 6))), _MOST_SIGMA)


def ready_plan(market: Market, goods: list[int]) -> list[Surprise]:
    """Discovery, then a shortage of the scarcest of `goods`, then choosier buyers."""
    scarcest = market.goods[min(goods, key=lambda good: market.supplies[good])]
    return [
        Surprise(_SHORTAGE_AFTER, {"good": scarcest, "supply_factor": 0.5}, "plan"),
        Surprise(_CHOOSIER_AFTER, {"sigma": choosier_sigma(market)}, "plan"),
    ]


def headlines(scenario: Scenario, surprises: Iterable[Surprise]) -> list[str]:
    """The news of each of a class's surprises, in order. Refuses one that could not strike."""
    opening = market = scenario.market
    lines = []
    for surprise in surprises:
        lines.append(surprise.headline(scenario, market))
        market = surprise.applied(scenario, market)
        if not ((market.sigma > 0) & (market.sigma < math.inf)).all():
            raise InputError("a class cannot sell to linear or Leontief buyers")
        if np.abs(np.log(market.supplies / opening.supplies)).max() > math.log(limits.CLASS_REACH):
            raise InputError(f"A stock may change {limits.CLASS_REACH:,}-fold at most, in all.")
    return lines
