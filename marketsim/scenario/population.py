"""A scenario's buyers and goods as a `Market`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from marketsim._types import Floats
from marketsim.errors import InputError, some_of, within
from marketsim.files.inputs import InputFile
from marketsim.files.tables import BuyerTable
from marketsim.market.calibration import supplies_from_demand, valuations_from_spending
from marketsim.market.market import Market
from marketsim.scenario.draws import Draws
from marketsim.scenario.goods import Goods, numbered
from marketsim.scenario.schema import Buyers, Spec, require_size
from marketsim.scenario.table_reading import read_entry_table

BUILT_IN_GROUPINGS = ("budget", "group", "sigma")
_BY_GOOD = {  # a key of [[goods]], and the keyword of `Market`
    "supply_elasticity": "supply_elasticities",
    "supply_price": "supply_prices",
    "tax": "taxes",
    "unit_tax": "unit_taxes",
    "ceiling": "ceilings",
    "floor": "floors",
    "rationing": "rationing",
}


@dataclass(frozen=True, eq=False)
class Population:
    """A market, with what the scenario knows of it besides."""

    market: Market
    goods: Goods
    groups: list[tuple[str, range]]  # each [[buyers]] entry's name, and its rows
    tables: list[BuyerTable | None]  # by entry, without their values
    calibrated: bool
    warnings: tuple[str, ...]

    def attribute(self, name: str) -> NDArray[Any]:
        """Each buyer's value of `welfare.by`: None for a buyer outside the tables."""
        if name == "budget":
            return self.market.budgets
        if name == "sigma":
            return self.market.sigma
        values = np.full(self.market.n_buyers, None)
        for (group, rows), table in zip(self.groups, self.tables, strict=True):
            if name == "group":
                values[rows.start : rows.stop] = group
            elif table is not None:
                values[rows.start : rows.stop] = next(iter(table.attributes.values()))
        return values


def read_tables(
    spec: Spec, files: Mapping[str, InputFile], limits: Mapping[str, int]
) -> list[BuyerTable | None]:
    """Each [[buyers]] entry's table, if it has one."""
    keep = () if spec.welfare.by in BUILT_IN_GROUPINGS else (spec.welfare.by,)
    return [
        read_entry_table(
            entry, files, limits, keep=keep, numbers=entry.owned_columns, among=spec.buyers
        )
        for entry in spec.buyers
    ]


def populate(spec: Spec, files: Mapping[str, InputFile], limits: Mapping[str, int]) -> Population:
    """Read the tables, draw the groups, and put them together. `limits` go to the table reader."""
    tables = read_tables(spec, files, limits)
    read = [table for table in tables if table is not None]
    if not read and spec.welfare.by not in BUILT_IN_GROUPINGS:
        raise InputError(f"welfare.by: with no table, choose from {some_of(BUILT_IN_GROUPINGS)}")
    goods = Goods(spec, read)
    draws = [Draws(spec.buyers[k], k, spec.seed, table) for k, table in enumerate(tables)]
    require_size(sum(each.size for each in draws), len(goods.names), limits.get("most_cells"))

    valuations, budgets, rho = [], [], []
    names: list[str] = []
    groups = []
    for position, each in enumerate(draws):
        with within(f"buyers[{position}]"):
            budgets.append(each.budgets())
            rho.append(each.rho())
            valuations.append(_valuations(each, goods, rho[-1]))
        label = _label(each.entry, position)
        groups.append((label, range(len(names), len(names) + each.size)))
        names += _names(each, label, alone=len(draws) == 1)

    stated = goods.stated_supplies(read)
    market = Market(
        valuations[0] if len(valuations) == 1 else np.concatenate(valuations),
        np.concatenate(budgets),
        np.concatenate(rho),
        goods=goods.names,
        buyers=names,
        numeraire=_numeraire(spec, goods),
        **_who_owns(draws, goods, stated),
    )
    calibrated = any(entry.holds == "spending" for entry in spec.buyers)
    if calibrated:
        market = _with_fitted_supplies(market, stated)
    market = _with_interventions(
        market, spec, goods, at_one=calibrated and bool(np.isnan(stated).all())
    )
    warnings = _warnings(market, draws, calibrated and not np.isnan(stated).all())
    if calibrated and market.ownership is not None:
        warnings += ("what buyers own replaces calibrated supplies, so prices need not be 1",)
    slim = [table and replace(table, values=table.values[:, :0].copy()) for table in tables]
    return Population(market, goods, groups, slim, calibrated, warnings)


def _numeraire(spec: Spec, goods: Goods) -> int | None:
    with within("numeraire"):
        return None if spec.numeraire is None else goods.find(spec.numeraire)


def _who_owns(draws: list[Draws], goods: Goods, stated: Floats) -> dict[str, Any]:
    """The keywords of `Market` for what sellers and buyers have. A `stated` supply may be NaN."""
    if all(each.entry.endowment is None for each in draws):
        return {"supplies": np.where(np.isnan(stated), 1.0, stated)}
    endowments = []
    for position, each in enumerate(draws):
        with within(f"buyers[{position}].endowment"):
            endowments.append(each.endowments(goods))
    outside = {goods.names[good]: stated[good] for good in np.flatnonzero(~np.isnan(stated))}
    return {"endowments": np.concatenate(endowments), "outside_supplies": outside}


def _with_fitted_supplies(market: Market, stated: Floats) -> Market:
    """Supply what is asked for at prices of 1, of each good that is neither stated nor owned."""
    fitted = supplies_from_demand(market)
    if market.ownership is None:
        return market.replace(supplies=np.where(np.isnan(stated), fitted, stated))
    unset = np.isnan(stated) & (market.ownership.owned == 0)
    return market.replace(outside_supplies=np.where(unset, fitted, market.outside_supplies))


def _with_interventions(market: Market, spec: Spec, goods: Goods, at_one: bool) -> Market:
    """Add the supply curves and the government. Today's prices are known if they are `at_one`."""
    given: dict[str, Any] = {}
    for name, entry in zip(goods.names, goods.entries, strict=True):
        stated = set() if entry is None else entry.model_fields_set
        for key in stated & _BY_GOOD.keys():
            given.setdefault(_BY_GOOD[key], {})[name] = getattr(entry, key)
    if at_one and "supply_elasticities" in given:
        given["supply_prices"] = dict.fromkeys(goods.names, 1.0) | given.get("supply_prices", {})
    if spec.government.rebate != "none":
        given["rebate"] = spec.government.rebate
    with within("goods"):
        return market.replace(**given) if given else market


def _valuations(draws: Draws, goods: Goods, rho: Floats) -> Floats:
    given, table = draws.entry.valuations, draws.table
    if table is not None:
        values = table.values
        if draws.entry.holds == "spending":
            values = valuations_from_spending(values, rho)
        return goods.spread(table.goods, values)
    if not isinstance(given, dict | list):
        assert given is not None  # the schema asks for valuations or a table
        return draws.valuations(given, len(goods.names))
    with within("valuations"):
        if isinstance(given, dict):
            row = goods.spread(given, np.array([list(given.values())]))
        elif len(given) == len(goods.names):
            row = np.array([given])
        else:
            raise InputError(f"there are {len(given)} of them, for {len(goods.names)} goods")
        if not row.any():
            raise InputError("at least one must be above 0")
    return np.broadcast_to(row, (draws.size, row.size))


def _label(entry: Buyers, position: int) -> str:
    if isinstance(entry.name, str):
        return entry.name
    if entry.table is not None:
        return PureWindowsPath(entry.table).stem
    return f"{'buyer' if entry.count is None else 'group'} {position + 1}"


def _names(draws: Draws, label: str, alone: bool) -> list[str]:
    table = draws.table
    if table is None:
        unnamed = draws.entry.name is None and draws.entry.count is not None
        prefix = "buyer" if alone else f"{label} buyer"
        return numbered(prefix if unnamed else label, draws.entry.count)
    if table.names is not None:
        return table.names
    return [f"row {row}" if alone else f"{label} row {row}" for row in table.rows]


def _warnings(market: Market, draws: list[Draws], supplies_override: bool) -> tuple[str, ...]:
    found = [warning for each in draws if each.table for warning in each.table.warnings]
    if idle := [repr(market.goods[good]) for good in np.flatnonzero(~market.preferences.valued)]:
        found.append(f"nobody values {some_of(idle)}: free and unsold, and out of the dynamics")
    if supplies_override:
        found.append("stated supplies replace the calibrated ones, so today's prices need not be 1")
    return tuple(found)
