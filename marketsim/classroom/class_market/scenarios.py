"""A scenario as a class plays it, and the scenario that replays the class."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from marketsim import limits
from marketsim._types import Floats
from marketsim.classroom.class_market.surprises import PLAN_ROUNDS, Surprise, headlines
from marketsim.classroom.live.run import varied
from marketsim.errors import InputError, some_of, within
from marketsim.market.calibration import calibrate
from marketsim.market.market import Market
from marketsim.report.short_names import short_names
from marketsim.scenario.scenario import Origin, Scenario

_CONDUCT = ("policy", "rho_bound", "sigma_bound", "lag", "noise", "schedule")


class Prepared(NamedTuple):
    """A scenario whose sellers wait for the students, with its shocks set apart."""

    scenario: Scenario
    surprises: list[Surprise]
    notes: list[str]  # where the class departs from the file


def stall_goods(market: Market) -> list[int]:
    """The goods whose prices are for a seller to choose."""
    return np.flatnonzero(market.preferences.valued & ~market.supply_curves.world_priced).tolist()


def wanted_goods(market: Market) -> list[str]:
    """The goods among which students split their points."""
    return [market.goods[good] for good in np.flatnonzero(market.preferences.valued)]


def prepared(scenario: Scenario) -> Prepared:
    """Make a scenario ready for a class, or say why a class cannot play it."""
    with within(scenario.origin.name):
        _require_playable(scenario)
    settings = {key: value for key, value in scenario.settings.items() if key != "shocks"}
    sellers, goods = settings.get("sellers", {}), settings.get("goods", [])
    notes = []
    if ignored := _ignored_keys([sellers, *goods, *settings.pop("changes", [])], scenario):
        notes.append(f"students set the prices, so the sellers' {some_of(ignored)} will not apply")
    settings |= {
        "title": scenario.title,
        "goods": [_without_conduct(good) for good in goods],
        "sellers": _without_conduct(sellers) | {"policy": "fixed", "schedule": "synchronous"},
        "run": {"max_rounds": limits.CLASS_ROUNDS},
    }
    if scenario.population.calibrated and not any("price" in each for each in [sellers, *goods]):
        settings["changes"] = _prices_away_from_one(scenario)
        notes.append("prices start away from today's, so that there is something to find")
    surprises, retimed = _own_surprises(scenario)
    played = Scenario(settings, scenario.origin)
    with within(scenario.origin.name):
        headlines(played, surprises)
    return Prepared(played, surprises, notes + retimed + _table_defaults(scenario))


def _table_defaults(scenario: Scenario) -> list[str]:
    """What a table of buyers left unsaid that the students will see, and how to set it."""
    population, market = scenario.population, scenario.market
    tables = [table for table in population.tables if table is not None]
    if not tables:
        return []
    notes, labels = [], short_names(market.goods)
    unstated = np.isnan(population.goods.stated_supplies(tables))
    unstocked = [good for good in stall_goods(market) if unstated[good]]
    if unstocked and not population.calibrated:
        notes.append(
            f"no stock is given for {some_of([labels[good] for good in unstocked])}, so each has "
            "1. To set the stocks, start in a new folder, and give the table a row named supply "
            f'or set each, as in --set "goods.{market.goods[unstocked[0]]}.supply=30"'
        )
    if not scenario.spec.title or scenario.title == PurePath(scenario.origin.name).name:
        notes.append(
            f"the class is called {scenario.title!r}, after its file. To name it, start in a new "
            'folder with --set "title=Our market"'
        )
    return notes


def _require_playable(scenario: Scenario) -> None:
    if any("endowment" in entry for entry in scenario.settings["buyers"]):
        raise InputError(
            "a class cannot play an exchange economy: its buyers own the goods, so a stall has "
            "no stock or takings of its own. Watch it with marketsim app"
        )
    market = scenario.market
    preferences = market.preferences
    if preferences.any_linear:
        raise InputError(
            "a class cannot sell to linear buyers, whose demand jumps past the stock at the "
            "clearing price. Add --sigma 8 for buyers who are nearly as choosy"
        )
    if preferences.leontief.any():
        raise InputError(
            "a class cannot sell to Leontief buyers, among whom a good may have no clearing "
            "price. Add --sigma 0.3 for buyers who are nearly as set in their ways"
        )
    if not stall_goods(market):
        raise InputError(
            "every good has a world price, so a class would have no price to set. Add "
            "--set goods.supply_elasticity=1 for supplies that rise with the price"
        )
    limits.require_within("for a class, the number of goods", market.n_goods, limits.CLASS_GOODS)
    limits.require_within("for a class, the number of buyers", market.n_buyers, limits.CLASS_BUYERS)


def _without_conduct(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in _CONDUCT}


def _ignored_keys(entries: Sequence[Mapping[str, Any]], scenario: Scenario) -> list[str]:
    keys = [key for key in _CONDUCT if any(key in entry for entry in entries)]
    repriced = any(change.price is not None for change in scenario.spec.changes)
    return keys + ["later prices"] * repriced


def _prices_away_from_one(scenario: Scenario) -> list[dict[str, Any]]:
    """From 1.5 to 2.5 times too high, or as many times too low."""
    market, rng = scenario.market, np.random.default_rng(scenario.seed)
    goods = rng.permutation(stall_goods(market)).tolist()
    prices = (rng.uniform(1.5, 2.5, len(goods)) ** np.resize([1, -1], len(goods))).round(2).tolist()
    return [
        {"round": 0, "good": market.goods[good], "price": price}
        for good, price in zip(goods, prices, strict=True)
    ]


def _own_surprises(scenario: Scenario) -> tuple[list[Surprise], list[str]]:
    """The shocks and changes of sigma. If a lesson is too short for them, they come sooner."""
    shocks = list(scenario.settings.get("shocks", []))
    entries = shocks + [
        {"round": change["round"], key: change[key]}
        for change in scenario.settings.get("changes", [])
        for key in ("rho", "sigma")
        if key in change
    ]
    limits.require_within("for a class, the number of shocks", len(entries), limits.CLASS_SURPRISES)
    notes = [
        "a shock that is spread over several rounds will come whole, in the first of them"
    ] * any("until" in shock for shock in shocks)
    rounds = sorted({entry["round"] for entry in entries})
    when = dict(zip(rounds, rounds, strict=True))
    if rounds and rounds[-1] >= PLAN_ROUNDS:
        gap = max(PLAN_ROUNDS // (len(rounds) + 1), 1)
        when = {round: gap * place for place, round in enumerate(rounds, 1)}
        notes.append(f"the shocks will come sooner, after rounds {some_of(when.values())}")
    surprises = [
        Surprise(
            when[entry["round"]],
            {key: value for key, value in entry.items() if key not in ("round", "until")},
            "scenario",
        )
        for entry in sorted(entries, key=lambda entry: entry["round"])
    ]
    return surprises, notes


def with_tastes(scenario: Scenario, points: Sequence[Sequence[float]], prices: Floats) -> Scenario:
    """The same goods at the same `prices`, with a buyer for each student's split of 100 points.

    Each buyer would spend in those shares if all prices were equal. They share the old buyers'
    money equally, and have their median sigma. Supplies stay, so no price is known beforehand.
    """
    market = scenario.market
    valued = market.preferences.valued
    spending = np.zeros((len(points), market.n_goods))
    spending[:, valued] = points
    labels = short_names(market.goods)
    names = [f"like {labels[favourite]} best" for favourite in spending.argmax(axis=1)]
    if not spending[:, valued].any(axis=0).all():  # every stall needs a customer
        spending, names = np.vstack([spending, valued]), [*names, "passer-by"]
    sigma = float(np.median(market.sigma))
    fitted = calibrate(spending, rho=1 - 1 / sigma)
    budget = market.total_budget / len(names)
    settings = {
        "title": scenario.title,
        "seed": scenario.seed,
        "goods": [_good_entry(market, good, prices[good]) for good in range(market.n_goods)],
        "buyers": [
            {"name": name, "budget": budget, "sigma": sigma, "valuations": row}
            for name, row in zip(names, fitted.valuations.tolist(), strict=True)
        ],
        "sellers": {"policy": "fixed", "schedule": "synchronous"},
        "government": {"rebate": market.government.rebate},
        "run": scenario.settings["run"],
        "welfare": {"by": "group"},
    }
    return Scenario(settings, Origin(scenario.origin.name))


def _good_entry(market: Market, good: int, price: float) -> dict[str, Any]:
    curves, government = market.supply_curves, market.government
    optional = {
        "price": price,
        "supply_elasticity": curves.elasticities[good],
        "supply_price": np.nan_to_num(curves.prices[good]),
        "tax": government.taxes[good],
        "unit_tax": government.unit_taxes[good],
        "ceiling": np.nan_to_num(government.ceilings[good], posinf=0),
        "floor": government.floors[good],
    }
    return {
        "name": market.goods[good],
        "supply": float(market.supplies[good]),
        "rationing": government.rationing[good],
    } | {key: float(value) for key, value in optional.items() if value}


def replay(scenario: Scenario, posted: Sequence[Floats], struck: Sequence[Surprise]) -> Scenario:
    """A scenario whose run posts these prices, one array a round, and meets these surprises."""
    market = scenario.market
    changes: list[Mapping[str, Any]] = [
        *scenario.settings.get("changes", []),
        *(
            {"round": round, "good": market.goods[good], "price": float(prices[good])}
            for round, prices in enumerate(posted, 1)
            for good in stall_goods(market)
        ),
        *(surprise.entry for surprise in struck if not surprise.is_shock),
    ]
    settings = {
        "shocks": [surprise.entry for surprise in struck if surprise.is_shock] or None,
        "changes": sorted(changes, key=lambda change: change["round"]) or None,
        "run.max_rounds": len(posted),
    }
    return varied(scenario, settings)
