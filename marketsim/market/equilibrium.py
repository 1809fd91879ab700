"""The prices at which demand meets supply for every good."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from marketsim import limits
from marketsim._threads import serial_blas
from marketsim._types import Floats, Mask
from marketsim.core.checks import positive_number
from marketsim.core.logs import LARGEST_LOG
from marketsim.errors import InputError, require_type, unknown
from marketsim.market.market import Market, log_ratios
from marketsim.market.solvers.exchange import Found, Outcome, Search, in_price_order, solve_exchange
from marketsim.market.solvers.interventions import require_positive, solve_with_interventions
from marketsim.market.solvers.newton import solve_ces
from marketsim.market.solvers.together import is_easy, solve_easy
from marketsim.market.trade import Trade, trade_at

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("auto", "augustin")
_TOLERANCE = 1e-10
_ROUNDING = 2.0**-52  # a smaller residual, even 0, is only luck in rounding


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The prices at which a market settles, and how well they were found.

    `equilibrium` returns it.

    Attributes
    ----------
    market : Market
        The market that was solved.
    prices : ndarray
        What each good's seller receives, which is 0 for a free good. `trade` has what buyers pay.
        Where nobody has a budget, the numeraire's price is 1.
    residual : float
        The largest ``|log(demand / supply)|`` at those prices. A shortage at a ceiling, or a glut
        at a floor, does not count.
    converged : bool
        Whether the residual met the tolerance.
    status : str
        ``"converged"``, or why not.
    iterations : int
        The solver's steps.
    unique : bool
        False where other prices clear the market too, as they can among Leontief buyers. With
        endowments, it is true only where that is known.
    stable : bool or None
        With endowments: whether nearby prices come back under ``dp/dt = excess demand``.
    search : {"complete", "partial", "continuum"}
        With endowments: whether `equilibria` has them all, may lack some, or has only examples
        from a whole range of prices.

    Examples
    --------
    >>> found = equilibrium(Market([[3, 1]], budgets=100, rho=0, goods=["rent", "food"]))
    >>> found.status, found.price_series.round(6).to_dict()
    ('converged', {'rent': 75.0, 'food': 25.0})
    """

    market: Market
    prices: Floats
    residual: float
    converged: bool
    status: str
    iterations: int
    unique: bool = True
    _allocation: Floats | None = field(default=None, repr=False)
    _rebate: float = field(default=0.0, repr=False)
    stable: bool | None = None
    search: Search = "complete"
    _found: tuple[dict[str, Any], ...] | None = field(default=None, repr=False)

    @property
    def equilibria(self) -> list["Equilibrium"]:
        """Every equilibrium found, this one among them, from the first good's lowest price up."""
        if self._found is None:
            return [self] if self.converged else []
        return [replace(self, **fields) for fields in self._found]

    @cached_property
    def allocation(self) -> Floats:
        """The quantity of each good that each buyer gets."""
        if self._allocation is not None:
            return self._allocation
        if self.market.is_plain:
            return self.market.allocation(self.prices)
        return self.trade.bundles()

    @cached_property
    def trade(self) -> Trade:
        """What is asked for, offered and sold, what buyers pay, and the tax revenue."""
        if self._allocation is None:
            return trade_at(self.market, self.prices, self._rebate)
        return trade_at(self.market, self.prices, self._rebate, self._allocation)

    @property
    def price_series(self) -> "pd.Series[float]":
        """The prices, labelled by good."""
        return self.market.good_labels.series(self.prices, "price")

    @property
    def allocation_frame(self) -> "pd.DataFrame":
        """The allocation, labelled by buyer and good."""
        return self.market.buyer_labels.frame(self.allocation, self.market.goods)


def equilibrium(market: Market, method: str = "auto", tol: float = 1e-10) -> Equilibrium:
    """Find the prices at which a market has settled.

    At an equilibrium p:

    - each buyer j gets the bundle x_j with the most utility that its income and any rations allow;
    - ``sum_j x_ji = s_i(p_i)`` for each good i, so demand equals supply. A good may instead be
      short at its ceiling, or left over at its floor or at a price of 0;
    - any rebate equals the tax revenue.

    With endowments there can be several such prices, or none. With two goods all are found; with
    more, the search may miss some. The result is a stable one if any is, and lists the others.

    Parameters
    ----------
    market : Market
    method : {"auto", "augustin"}
        ``auto`` is a second-order method for any mix of buyers. ``augustin`` computes the prices
        as an Augustin mean. It needs one common rho and fixed supplies, and allows no rebate, price
        control or endowment.
    tol : float
        The largest ``|log(demand / supply)|`` to accept.

    Returns
    -------
    Equilibrium
        Its `converged` says whether the tolerance was met.

    Examples
    --------
    >>> market = Market([[4, 1], [2, 2]], budgets=[50, 100], rho=0.5, supplies=[15, 90])
    >>> equilibrium(market).prices.round(6)
    array([4., 1.])
    """
    require_type("equilibrium", market, Market)
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    return solve_from(market, None, positive_number(tol, "tol"), method)


def prices_today(market: Market) -> Floats:
    """The equilibrium prices through which supply curves pass by default."""
    found = solve_from(market, None, 1e-13)
    if not found.residual <= 1e-7:
        raise InputError(f"give each supply curve a supply_price, for with none {found.status}")
    return found.prices


def solve_from(
    market: Market, near: Floats | None, tol: float, method: str = "auto"
) -> Equilibrium:
    """`equilibrium`, helped by the prices `near` of a market that differs little."""
    preferences = market.preferences
    if market.ownership is not None:
        return _with_endowments(market, near, tol, method)
    if not preferences.valued.all():
        return _with_free_goods(market, near, tol, method)
    if not market.is_plain:
        return _with_interventions(market, near, tol, method)
    if method == "augustin":
        from marketsim.market.solvers.augustin import augustin_prices

        prices, steps = augustin_prices(market, tol)
        return _judged(market, prices, steps, tol)
    if preferences.any_linear or preferences.leontief.any():
        from marketsim.market.solvers.linear_leontief import solve_linear_leontief

        what = "goods: with linear or Leontief buyers, their count"
        limits.require_within(what, market.n_goods, limits.DENSE_GOODS)
        solution = solve_linear_leontief(market, tol)
        verdict = _verdict(market, solution.prices, solution.residual, solution.steps, tol)
        return replace(verdict, unique=solution.unique, _allocation=solution.allocation)

    warm = near is not None and bool(near.all())
    start = np.log(near) if near is not None and warm else _cobb_douglas_log_prices(market)
    found = solve_ces(preferences, market.budgets, market.supplies, tol, start, warm=warm)
    prices = np.exp(np.clip(found.point, -LARGEST_LOG, LARGEST_LOG))
    if np.abs(found.point).max() > LARGEST_LOG:
        return _judged(market, prices, found.steps, tol)
    return _verdict(market, prices, found.residual, found.steps, tol)


def easy_equilibria(markets: Sequence[Market], tol: float) -> dict[Market, Equilibrium]:
    """`solve_from` for those that can be solved together, among some markets of one shape."""
    if not (easy := list(filter(is_easy, markets))):
        return {}
    with serial_blas:
        solved = solve_easy(easy, np.array(list(map(_cobb_douglas_log_prices, easy))), tol)
    return {
        easy[k]: _verdict(easy[k], np.exp(found.point), found.residual, found.steps, tol)
        for k, found in solved.items()
    }


def also_near(known: Equilibrium, prices: Floats) -> Equilibrium:
    """With endowments: the equilibrium at prices that nearly clear, listed with those `known`."""
    outcome = solve_exchange(known.market, prices, _TOLERANCE, only_near=True)
    if outcome.failure:
        return known
    new = _fields(known.market, outcome, outcome.chosen, _TOLERANCE)
    old = [{key: getattr(each, key) for key in new} for each in known.equilibria]
    if any(np.allclose(each["prices"], new["prices"], rtol=1e-6, atol=0) for each in old):
        return known
    listed = sorted([*old, new], key=lambda each: in_price_order(each["prices"]))
    return replace(known, **new, _found=tuple(listed))


def _cobb_douglas_log_prices(market: Market) -> Floats:
    preferences = market.preferences
    log_weights = np.log(market.budgets) - preferences.log_best - preferences.log_total
    with serial_blas, np.errstate(over="ignore"):
        spent = np.exp(np.minimum(log_weights, LARGEST_LOG)) @ market.valuations
    return np.log(
        np.clip(spent, 1e-50 * market.total_budget, market.total_budget) / market.supplies
    )


def _with_interventions(
    market: Market, near: Floats | None, tol: float, method: str
) -> Equilibrium:
    """Solve a market with supply curves, taxes or price controls."""
    government, curves = market.government, market.supply_curves
    if curves.fixed and not (government.controlled or government.rebated):
        # Buyers pay what they did before the taxes, which therefore fall wholly on the sellers.
        paid = None if near is None else government.buyer_prices(near).clip(0)
        found = solve_from(market.replace(taxes=0, unit_taxes=0), paid, tol, method)
        prices = government.seller_prices(found.prices)
        require_positive(market, prices, 0.0)
        return replace(found, market=market, prices=prices)
    if method == "augustin":
        raise InputError(
            "the method 'augustin' cannot be combined with supply curves, rebates or price controls"
        )
    what = "goods: with supply curves, rebates or price controls, their count"
    limits.require_within(what, market.n_goods, limits.DENSE_GOODS)
    if near is None or not near.all():
        even = np.exp(_cobb_douglas_log_prices(market)) / (1 + government.taxes)
        start, warm = np.where(curves.elasticities > 0, _after_tax(market), even), False
    else:
        start, warm = near, True
    settled = solve_with_interventions(market, tol, start, warm)
    priced = settled.trade.priced
    verdict = _verdict(market, priced.prices, settled.trade.residual, settled.steps, tol)
    return replace(
        verdict, unique=settled.unique, _allocation=settled.allocation, _rebate=priced.rebate
    )


def _after_tax(market: Market) -> Floats:
    """The supply prices, less the sellers' share of each tax if it goes by the elasticities."""
    curves, sigma = market.supply_curves, min(float(np.median(market.sigma)), 100.0) or 1.0
    wedges = (market.government.buyer_prices(curves.prices) / curves.prices).clip(0.1, 10)
    return np.asarray(curves.prices * wedges ** (-sigma / (sigma + curves.elasticities)))


def _with_endowments(market: Market, near: Floats | None, tol: float, method: str) -> Equilibrium:
    """Solve a market whose buyers own goods."""
    if method == "augustin":
        raise InputError("the method 'augustin' cannot be combined with endowments")
    limits.require_within("goods: with endowments, their count", market.n_goods, limits.DENSE_GOODS)
    outcome = solve_exchange(market, near, tol)
    return Equilibrium(
        market,
        iterations=outcome.steps,
        unique=outcome.search == "complete" and len(outcome.equilibria) == 1,
        search=outcome.search,
        _found=tuple(_fields(market, outcome, each, tol) for each in outcome.equilibria),
        **_fields(market, outcome, outcome.chosen, tol),
    )


def _fields(market: Market, outcome: Outcome, found: Found, tol: float) -> dict[str, Any]:
    """Those in which one of a market's equilibria differs from another."""
    verdict = _verdict(market, found.prices, found.residual, outcome.steps, tol)
    return {
        "prices": found.prices,
        "residual": verdict.residual,
        "converged": verdict.converged and not outcome.failure,
        "status": outcome.failure or verdict.status,
        "stable": None if outcome.failure else found.stable,
        "_allocation": found.allocation,
        "_rebate": found.rebate,
    }


def _with_free_goods(market: Market, near: Floats | None, tol: float, method: str) -> Equilibrium:
    """Solve for the goods that somebody values, and price the others at 0."""
    valued = market.preferences.valued
    found = solve_from(
        _only_goods(market, valued), None if near is None else near[valued], tol, method
    )
    prices = np.zeros(market.n_goods)
    prices[valued] = found.prices
    allocation = None
    if market.preferences.any_linear or market.preferences.leontief.any():
        allocation = np.zeros_like(market.valuations)
        allocation[:, valued] = found.allocation
    return replace(found, market=market, prices=prices, _allocation=allocation)


def _only_goods(market: Market, kept: Mask) -> Market:
    """The same buyers in a market for some of the goods."""
    curves, government = market.supply_curves, market.government
    by_good = ("taxes", "unit_taxes", "ceilings", "floors", "rationing")
    rules: dict[str, Any] = {key: np.compress(kept, getattr(government, key)) for key in by_good}
    return Market(
        market.valuations[:, kept],
        market.budgets,
        market.rho,
        curves.quantities[kept],
        goods=np.compress(kept, market.goods),
        buyers=market.buyers if market.buyer_labels.named else None,
        supply_elasticities=curves.elasticities[kept],
        supply_prices=curves.prices[kept],
        rebate=government.rebate,
        **rules,
    )


def _judged(market: Market, prices: Floats, steps: int, tol: float) -> Equilibrium:
    """The verdict on prices whose residual is not yet known."""
    prices = np.clip(prices, np.exp(-LARGEST_LOG), np.exp(LARGEST_LOG))
    residual = float(np.abs(log_ratios(market, np.log(prices))).max())
    return _verdict(market, prices, residual, steps, tol)


def _verdict(
    market: Market,
    prices: Floats,
    residual: float,
    steps: int,
    tol: float,
) -> Equilibrium:
    residual = max(residual, _ROUNDING)
    status = "converged"
    if not residual <= tol:
        steepest = market.preferences.steepest
        if prices[prices > 0].min() <= np.exp(1 - LARGEST_LOG):
            cause = "some price is too close to 0 for floating point"
        elif residual < 1e-13 * max(steepest, 1):
            cause = "rounding allows no better"
            if steepest > 1e3:
                cause += " where rho is so near 1; rho = 1 itself is solved exactly"
        elif market.government.unit_taxes[market.preferences.may_be_free].any():
            cause = (
                "where only Leontief buyers want a good, a tax or subsidy by the unit can leave no "
                "equilibrium at prices above 0"
            )
        else:
            cause = "the solver made no more progress"
        status = f"the residual {residual:.2g} is above the tolerance {tol:g}: {cause}"
    return Equilibrium(market, prices, residual, residual <= tol, status, steps)
