"""The market's data: buyers with budgets and CES utilities, the goods, and the government."""

from collections.abc import Iterable
from dataclasses import asdict
from functools import cached_property, partial
from typing import Any

import numpy as np

from marketsim import limits, old_pickles
from marketsim._types import Floats
from marketsim.core.logs import log_of
from marketsim.errors import InputError, some_of
from marketsim.market.checks import checked_rho, checked_valuations, read_only
from marketsim.market.endowments import Ownership, checked_numeraire, require_exchangeable
from marketsim.market.government import Government, require_consistent
from marketsim.market.labels import labelled_table, table_like
from marketsim.market.preferences import Preferences, fill_rows
from marketsim.market.spending import spending
from marketsim.market.supply import SupplyCurves

_FREE = 200.0  # a price of 0 stands this far, in logs, below the lowest other price
_OWN_ATTRIBUTES = {"_valuations", "_budgets", "_rho", "buyer_labels", "good_labels", "preferences"}
_OWN_ATTRIBUTES |= {"supply_curves", "government", "is_plain", "total_budget"}
_OWN_ATTRIBUTES |= {"ownership", "_numeraire"}


class Market:
    """Buyers who spend their budgets on divisible goods.

    A buyer's utility from quantities x is ``(sum_i a_i x_i^rho)^(1/rho)``, with its valuations a
    scaled to sum to 1. This utility has a constant elasticity of substitution (CES), sigma. At the
    prices q, a buyer spends on good i a share of its income in proportion to
    ``a_i^sigma q_i^(1 - sigma)``. A market never changes; `replace` makes a changed copy.

    Parameters
    ----------
    valuations : array_like, buyers by goods
        Not negative, on any scale. A DataFrame's labels name the buyers and goods. A good that
        nobody values is free and unsold.
    budgets : float or array_like, optional
        Each buyer's money: 1 by default, or 0 with `endowments`.
    rho : float, str or array_like
        The CES exponent, for all buyers or for each; the elasticity of substitution is
        ``sigma = 1 / (1 - rho)``. Substitutes lie above 0 and complements below. 1 or
        ``"linear"`` means perfect substitutes, and 0 ``"cobb-douglas"``. With ``-inf`` or
        ``"leontief"`` the valuations are the quantities in one bundle, and utility counts bundles.
    supplies : float or array_like, optional
        The quantity of each good, 1 by default.
    goods, buyers : sequence of str, optional
        Names. Labelled input (a DataFrame, Series or dict) is matched to them, here and in methods.
    supply_elasticities, supply_prices : float, array_like or dict, optional
        At the price p, a seller offers ``supply * (p / supply_price) ** elasticity``. The
        elasticity is 0 by default; infinity is a world price. The default `supply_prices` are the
        equilibrium with fixed supplies and no government.
    taxes, unit_taxes : float, array_like or dict, optional
        Buyers pay ``p * (1 + tax) + unit_tax``. A subsidy is negative.
    ceilings, floors : float, array_like or dict, optional
        The highest and lowest p that a seller may ask.
    rationing : {"equal", "queue"}, or one for each good
        How a good is shared out when its ceiling binds.
    rebate : {"none", "equal", "budget"}
        Whether tax revenue goes back to buyers, in equal parts or in proportion to budgets.
    endowments : array_like, buyers by goods, optional
        What each buyer owns, and sells to add to its income. A row may be a dict of some goods.
    outside_supplies : float, array_like or dict, optional
        With `endowments`, in place of `supplies`: what an outside seller has. By default that is 0
        of a good that somebody owns, and 1 of any other.
    numeraire : str or int, optional
        Where nobody has a budget, the good whose price is reported as 1; by default the last.

    Attributes
    ----------
    supply_curves : SupplyCurves
        The `elasticities` and `prices`.
    government : Government
        The `taxes`, `unit_taxes`, `ceilings`, `floors`, `rationing`, `rebate` and `transfers`.
    is_plain : bool
        Whether supplies are fixed, with no taxes, controls or endowments: a Fisher market.
    total_budget : float
        The sum of the budgets.

    Examples
    --------
    >>> market = Market([[4, 1], [2, 2]], [50, 100], 0.5, [15, 90], goods=["coffee", "tea"])
    >>> market.demand([4, 1]).round(6)
    array([15., 90.])
    >>> market.replace(taxes={"coffee": 0.25}).government.taxes
    array([0.25, 0.  ])
    """

    ownership: Ownership | None = None
    _numeraire: int | None = None

    def __init__(
        self,
        valuations: Any,
        budgets: Any = None,
        rho: Any = 0.5,
        supplies: Any = None,
        *,
        goods: Iterable[object] | None = None,
        buyers: Iterable[object] | None = None,
        supply_elasticities: Any = None,
        supply_prices: Any = None,
        taxes: Any = None,
        unit_taxes: Any = None,
        ceilings: Any = None,
        floors: Any = None,
        rationing: Any = None,
        rebate: str | None = None,
        endowments: Any = None,
        outside_supplies: Any = None,
        numeraire: str | int | None = None,
    ) -> None:
        if hasattr(valuations, "shape"):
            limits.require_within("buyers times goods", int(valuations.size), limits.CELLS)
        table, self.buyer_labels, self.good_labels = labelled_table(valuations, buyers, goods)
        if self.good_labels.named and (repeated := self.good_labels.repeated()):
            raise InputError(f"goods need different names: {some_of(map(repr, repeated))} repeats")
        self._valuations = read_only(checked_valuations(table, self.buyer_labels, self.good_labels))
        self._rho = read_only(checked_rho(rho, self.buyer_labels))
        supplies = self._set_ownership(endowments, outside_supplies, supplies)
        self._set_budgets(float(endowments is None) if budgets is None else budgets)
        ones = np.ones(self.n_goods)
        self.supply_curves = SupplyCurves(ones, read_only(0 * ones), read_only(np.nan * ones))
        self.government = Government.absent(self.n_goods)
        self._set_supply(1.0 if supplies is None else supplies, supply_elasticities, supply_prices)
        self._set_government(
            taxes=taxes,
            unit_taxes=unit_taxes,
            ceilings=ceilings,
            floors=floors,
            rationing=rationing,
            rebate=rebate,
        )
        self._numeraire = checked_numeraire(self, numeraire)

    def _set_ownership(self, endowments: Any, outside: Any, supplies: Any) -> Any:
        """Take in who owns the goods, and give the supplies that follow."""
        if endowments is None and self.ownership is None:
            if outside is not None:
                raise InputError("outside_supplies needs endowments; without them, give supplies")
            return supplies
        if supplies is not None:
            raise InputError(
                "with endowments, a good's supply is what buyers own plus its outside_supplies; "
                "give those in place of supplies"
            )
        if endowments is not None or outside is not None:
            labels = self.buyer_labels, self.good_labels
            self.ownership = Ownership.of(endowments, outside, *labels, before=self.ownership)
        return self.ownership and self.ownership.totals

    def _set_budgets(self, budgets: Any) -> None:
        check = self.buyer_labels.not_negative if self.ownership else self.buyer_labels.positive
        self._budgets = read_only(check(budgets, "budgets"))
        with np.errstate(over="ignore"):
            self.total_budget = float(self._budgets.sum())

    def _set_supply(self, supplies: Any, elasticities: Any, prices: Any) -> None:
        curves = self.supply_curves.changed(self.good_labels, supplies, elasticities, prices)
        with np.errstate(over="ignore"):
            money = self.total_budget or 1.0
            levels = np.append(money / curves.quantities, money)
        if not (levels.min() > 1e-250 and levels.max() < 1e250):
            raise InputError(
                "budgets and supplies put prices beyond what floating point holds; use other units"
            )
        if self.ownership is None and np.isnan(curves.prices[curves.elasticities > 0]).any():
            from marketsim.market.equilibrium import prices_today  # which itself needs a Market

            plain = Market(self._valuations, self._budgets, self._rho, curves.quantities)
            curves = curves.anchored_at(
                prices_today(plain), self.good_labels, self.preferences.valued
            )
        self.supply_curves = curves

    def _set_government(self, **given: Any) -> None:
        if given := {key: value for key, value in given.items() if value is not None}:
            self.government = self.government.changed(self.good_labels, given)
        government, curves = self.government, self.supply_curves
        self.is_plain = curves.fixed and not (government.taxed or government.controlled)
        if self.ownership is not None:
            self.is_plain = False
            require_exchangeable(self)
        if not self.is_plain:
            require_consistent(government, curves, self.good_labels)

    @property
    def valuations(self) -> Floats:
        """One row a buyer and one column a good, as given."""
        return self._valuations

    @property
    def budgets(self) -> Floats:
        """Each buyer's money."""
        return self._budgets

    @property
    def rho(self) -> Floats:
        """Each buyer's CES exponent."""
        return self._rho

    @property
    def sigma(self) -> Floats:
        """Each buyer's elasticity of substitution, ``1 / (1 - rho)``."""
        with np.errstate(divide="ignore"):
            return 1 / (1 - self._rho)

    @property
    def supplies(self) -> Floats:
        """The quantity of each good, whoever owns it; on a curve, that at its supply price."""
        return self.supply_curves.quantities

    @property
    def endowments(self) -> Floats | None:
        """What each buyer owns of each good; None in a market where sellers own everything."""
        return None if self.ownership is None else self.ownership.endowments

    @property
    def outside_supplies(self) -> Floats:
        """The part of `supplies` that no buyer owns."""
        return self.supplies if self.ownership is None else self.ownership.outside

    @property
    def numeraire(self) -> str | None:
        """The good whose price is reported as 1; None where budgets set the level of prices."""
        if self.total_budget:
            return None
        last = int(np.flatnonzero(self.preferences.valued)[-1])
        return self.goods[last if self._numeraire is None else self._numeraire]

    @property
    def goods(self) -> tuple[str, ...]:
        """The goods' names."""
        return self.good_labels.names

    @property
    def buyers(self) -> tuple[str, ...]:
        """The buyers' names."""
        return self.buyer_labels.names

    @property
    def n_buyers(self) -> int:
        """The number of buyers."""
        return self.buyer_labels.size

    @property
    def n_goods(self) -> int:
        """The number of goods."""
        return self.good_labels.size

    def replace(
        self,
        *,
        valuations: Any = None,
        budgets: Any = None,
        rho: Any = None,
        supplies: Any = None,
        supply_elasticities: Any = None,
        supply_prices: Any = None,
        taxes: Any = None,
        unit_taxes: Any = None,
        ceilings: Any = None,
        floors: Any = None,
        rationing: Any = None,
        rebate: str | None = None,
        transfers: float | None = None,
        endowments: Any = None,
        outside_supplies: Any = None,
        numeraire: str | int | None = None,
    ) -> "Market":
        """The same buyers and goods with some of their numbers changed.

        From `supply_elasticities` on, a dict may name only some goods. `transfers` is the money,
        within the budgets, that the government has paid.
        """
        changed: Market = object.__new__(type(self))
        vars(changed).update(vars(self))
        if endowments is not None and self.ownership is None:  # the sellers keep what they have
            outside_supplies = self.good_labels.filled(
                {} if outside_supplies is None else outside_supplies, self.supplies
            )
        supplies = changed._set_ownership(endowments, outside_supplies, supplies)
        if budgets is not None:
            changed._set_budgets(budgets)
        if rho is not None:
            changed._rho = read_only(checked_rho(rho, self.buyer_labels))
            changed.preferences = self.preferences.with_rho(changed._rho)
        if valuations is not None:
            table = table_like(valuations, self.buyer_labels, self.good_labels, "valuations")
            checked_valuations(table, self.buyer_labels, self.good_labels)
            changed._valuations = read_only(table)
            changed.preferences = Preferences.of(table, changed._rho)
        changed._set_supply(supplies, supply_elasticities, supply_prices)
        changed._set_government(
            taxes=taxes,
            unit_taxes=unit_taxes,
            ceilings=ceilings,
            floors=floors,
            rationing=rationing,
            rebate=rebate,
            transfers=transfers,
        )
        kept = None if changed.total_budget else self._numeraire
        changed._numeraire = checked_numeraire(changed, kept if numeraire is None else numeraire)
        return changed

    def incomes(self, prices: Any) -> Floats:
        """Each buyer's budget, plus what its endowment fetches when buyers pay these prices."""
        if self.ownership is None:
            return self._budgets
        posted = self.good_labels.one_each(prices, "prices") / (1 + self.government.taxes)
        return self._budgets + self.ownership.values(posted)

    def demand(self, prices: Any) -> Floats:
        """The total quantity of each good that buyers ask for when they pay these prices.

        Here, in `allocation` and in `utilities`, the prices include any tax, and there is no rebate
        and no ration. `Equilibrium.trade` and `Equilibrium.allocation` allow for those.
        """
        log_prices = checked_log_prices(self, prices)
        spent = spending(self.preferences, self.incomes(prices), log_prices)
        return np.exp(spent.log_totals - log_prices)

    def allocation(self, prices: Any) -> Floats:
        """What each buyer asks for. A linear buyer splits its money evenly between tied goods."""
        log_prices = checked_log_prices(self, prices)
        return fill_rows(
            np.empty_like(self._valuations),
            partial(bundles, self, log_prices, self.incomes(prices)),
            self.n_goods,
        )

    def log_utilities(self, prices: Any) -> Floats:
        """The log of the utility that each buyer can afford at these prices."""
        index = partial(self.preferences.log_price_index, checked_log_prices(self, prices))
        costs = fill_rows(np.empty(self.n_buyers), index, self.n_goods)
        return log_of(self.incomes(prices)) - costs

    def utilities(self, prices: Any) -> Floats:
        """The utility that each buyer can afford at these prices."""
        return np.exp(self.log_utilities(prices))

    def potential(self, prices: Any) -> float:
        """The convex potential of a plain market, which is least at equilibrium.

        It is the value of the supplies, less the budget-weighted log cost of a unit of utility.
        """
        if self.ownership is not None:
            raise InputError("a market with endowments has no potential")
        if not self.is_plain:
            raise InputError(
                "a market with supply curves, taxes or price controls has no potential"
            )
        gains = self.log_utilities(prices) - np.log(self._budgets)
        revenue = self.good_labels.one_each(prices, "prices") * self.supplies
        return float(revenue.sum() + (self._budgets * gains).sum())

    def __repr__(self) -> str:
        low, high = self._rho.min(), self._rho.max()
        rho = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        return f"<Market of {self.n_buyers:,} buyers and {self.n_goods:,} goods, rho {rho}>"

    def __getstate__(self) -> dict[str, Any]:
        """Plain data: the constructor's arguments, and the transfers."""
        goods, buyers, curves = self.good_labels, self.buyer_labels, self.supply_curves
        arguments = {
            "valuations": self._valuations,
            "budgets": self._budgets,
            "rho": self._rho,
            "supplies": curves.quantities,
            "goods": goods.names if goods.named else None,
            "buyers": buyers.names if buyers.named else None,
            "supply_elasticities": curves.elasticities,
            "supply_prices": curves.prices,
            **asdict(self.government),
        }
        if self.ownership is not None:
            arguments |= {"supplies": None, "outside_supplies": self.outside_supplies}
            arguments |= {"endowments": self.endowments, "numeraire": self._numeraire}
        others = {key: value for key, value in vars(self).items() if key not in _OWN_ATTRIBUTES}
        return {"format": old_pickles.FORMAT, "arguments": arguments, "attributes": others}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = old_pickles.current(state, old_pickles.market_state)
        arguments = dict(state["arguments"])
        transfers = arguments.pop("transfers", None)
        Market.__init__(self, **arguments)
        self._set_government(transfers=transfers)
        vars(self).update(state["attributes"])

    @cached_property
    def preferences(self) -> Preferences:
        """The buyers' valuations and rho, in the form that computations use."""
        return Preferences.of(self._valuations, self._rho)


def checked_log_prices(market: Market, prices: Any) -> Floats:
    """Check prices and take their logs, with a stand-in for the log of 0."""
    given = market.good_labels.one_each(prices, "prices")
    paid = (given > 0) & (given < np.inf)
    if paid.all():
        return np.log(given)
    allowed = paid | ((given == 0) & market.preferences.may_be_free)
    market.good_labels.require(given, allowed, "prices must be finite and above 0")
    if not market.valuations[:, paid].any(axis=1).all():
        raise InputError("at these prices some buyer gets all that it wants for nothing")
    logs = np.log(np.where(paid, given, given.max()))
    logs[~paid & market.preferences.valued] = logs.min() - _FREE
    return logs


def bundles(market: Market, log_prices: Floats, incomes: Floats, rows: slice) -> Floats:
    """What some buyers ask for."""
    log_incomes = log_of(incomes[rows, None])
    return np.exp(market.preferences.log_shares(log_prices, rows) + log_incomes - log_prices)


def log_ratios(market: Market, log_prices: Floats) -> Floats:
    """``log(demand / supply)`` for each good."""
    incomes = market.budgets if market.ownership is None else market.incomes(np.exp(log_prices))
    log_totals = spending(market.preferences, incomes, log_prices).log_totals
    return log_totals - log_prices - np.log(market.supplies)
