"""Equilibrium with supply curves, taxes, rebates and price controls, by Newton's method.

Some prices are held: at a world price, a floor or a ceiling. The unknowns are the other prices and
the rebate; the equations clear those goods, and match the rebate to the revenue. Rations and
waiting are found anew at every point. Then a price that has passed a limit is held there, one that
its excess demand pulls away from its limit is let go, and the system is solved again.

The unknown for a price p is ``log(p - shift)``. The shift is 0, or else the p at which buyers
would pay nothing. That keeps their price above 0 under a subsidy, and lets the price of a fixed
supply fall below 0, which shows that a unit tax is more than buyers will pay.
"""

from typing import NamedTuple

import numpy as np

from marketsim._types import Floats, Mask
from marketsim.errors import InputError
from marketsim.market.cached_demand import CachedDemand
from marketsim.market.demand import Asked, Demand
from marketsim.market.government import price_limits
from marketsim.market.market import Market
from marketsim.market.preferences import Preferences
from marketsim.market.price_scale import even_prices
from marketsim.market.prices import PricedMarket
from marketsim.market.rationing import quantity_slopes, ration_slopes
from marketsim.market.solvers.newton import Solution, damped_newton, in_stages
from marketsim.market.spending import TINY_SHARE, spending
from marketsim.market.trade import Trade, trade_at, trade_of

_ROUGH = 1e-2  # the residual to reach while it is unclear which limits bind
_ALL_AT_ONCE = 6  # changes of the held prices; after so many, one is changed at a time
_APPROACH_STEPS = 300
_LOG_RANGE = 650.0
_FREE = 1e-18  # of the scale of prices: where a good that Leontief buyers leave over is held


class Settlement(NamedTuple):
    """The trade at the best prices and rebate found."""

    trade: Trade
    steps: int
    unique: bool = True
    allocation: Floats | None = None  # where prices alone do not decide it


def require_solvable(market: Market) -> None:
    """Refuse, by name, the buyers and price controls that cannot be combined."""
    preferences, government = market.preferences, market.government
    if government.any_ceiling and (preferences.any_linear or preferences.leontief.any()):
        kind = "linear" if preferences.any_linear else "Leontief"
        raise InputError(
            f"a ceiling cannot be combined with {kind} buyers, for whom rations and queues are "
            "not defined; give them a sigma above 0 and finite"
        )
    if preferences.any_linear and (government.controlled or market.supply_curves.any_world_price):
        what = "a floor" if government.controlled else "a world price (supply_elasticity = inf)"
        raise InputError(
            f"{what} cannot be combined with linear buyers, whose demand jumps at a price that "
            "cannot move; give them a finite sigma"
        )


def solve_with_interventions(market: Market, tol: float, start: Floats, warm: bool) -> Settlement:
    """Settle a market in which every good is valued, from `start` prices."""
    require_solvable(market)
    preferences, government, curves = market.preferences, market.government, market.supply_curves
    only_rebated = curves.fixed and not government.controlled
    if preferences.any_linear or (only_rebated and preferences.leontief.any()):
        return _by_quantities(market, tol)

    shares = np.empty_like(market.valuations)
    from_buyers = (government.unit_taxes < 0) | (curves.elasticities == 0)
    shifts = np.where(from_buyers, -government.unit_taxes / (1 + government.taxes), 0.0)
    lowest, highest = price_limits(government, curves)
    may_be_free = preferences.may_be_free & (curves.elasticities == 0) & (lowest == 0)
    may_be_free &= government.unit_taxes == 0
    limits = np.where(may_be_free, _FREE * even_prices(market), lowest), highest

    def solve_stage(staged: Preferences, point: Floats, tolerance: float) -> Solution:
        same = staged is preferences
        system = _System(market if same else market.replace(rho=staged.rho), shifts, limits, shares)
        found = system.solve(point, tolerance)
        if same and not found.residual <= _ROUGH and preferences.leontief.any():
            again = system.solve(system.approached(point), tolerance)
            found = min(found, again, key=lambda each: each.residual)
        return found

    first = np.append(np.log(np.maximum(start - shifts, start / 10)), 0.0)
    # A trial step may overflow. It is then refused, as its miss is not below the last one.
    with np.errstate(all="ignore"):
        found = in_stages(preferences, solve_stage, first, tol / 2, warm=warm)
    prices = np.exp(found.point[:-1].clip(-_LOG_RANGE, _LOG_RANGE)) + shifts
    prices = np.where(lowest > 0, np.maximum(prices, lowest), prices).clip(max=highest)
    rebate = float(found.point[-1]) * market.total_budget
    if found.residual <= _ROUGH:
        require_positive(market, prices, rebate)
    prices = np.where(prices > 0, prices, start)
    if found.residual <= _ROUGH:
        prices[may_be_free & (prices <= limits[0])] = 0
    last: _Point = found.state
    if found.residual <= tol and np.array_equal(prices, last.priced.prices):
        trade = trade_of(last.priced, last.asked, np.flatnonzero(prices == 0))
    else:
        trade = trade_at(market, prices, rebate)
    inside = preferences.may_be_free & (curves.elasticities == 0) & (prices > lowest)
    return Settlement(trade, found.steps, unique=_independent(market.valuations[:, inside]))


def _independent(bundles: Floats) -> bool:
    """Whether no change in these goods' prices leaves each Leontief buyer's bundle as dear."""
    bundles = bundles[bundles.any(axis=1)]
    if not bundles.size:
        return True
    bundles = bundles / bundles.max(axis=1, keepdims=True)
    return bool(np.linalg.matrix_rank(bundles / bundles.max(axis=0)) == bundles.shape[1])


def _by_quantities(market: Market, tol: float) -> Settlement:
    from marketsim.market.solvers.by_quantities import solve_by_quantities

    (miss, buyers, rebate), solves = solve_by_quantities(market, tol)
    government, rising = market.government, market.supply_curves.elasticities > 0
    prices = government.seller_prices(buyers.prices)
    if miss <= _ROUGH:
        require_positive(market, prices, rebate)
    unusable = (prices < 0) | ((prices == 0) & rising)
    prices = np.where(unusable, 1e-9 * even_prices(market), prices)
    trade = trade_at(market, prices, rebate, buyers.allocation)
    trade.residual = max(trade.residual, buyers.residual, miss)
    return Settlement(trade, solves, buyers.unique, buyers.allocation)


def may_be_impossible(market: Market) -> bool:
    """Whether `require_positive` could refuse this market, which only solving it will show."""
    government = market.government
    collected = government.rebated and min(government.taxes.min(), government.unit_taxes.min()) < 0
    return bool(collected or government.unit_taxes[market.supply_curves.elasticities == 0].any())


def require_positive(market: Market, prices: Floats, rebate: float) -> None:
    """Refuse a market that would settle only at a negative price or income."""
    government = market.government
    subsidies = np.maximum(-government.unit_taxes, 0)
    if (given := np.flatnonzero(government.buyer_prices(prices) < 1e-14 * subsidies)).size:
        raise InputError(
            f"buyers leave some of {market.good_labels.describe(int(given[0]))} even if it is "
            "free, so a subsidy by the unit would make its price negative"
        )
    if (negative := np.flatnonzero((prices <= 0) & (government.unit_taxes > 0))).size:
        good = int(negative[0])
        raise InputError(
            f"the unit tax of {government.unit_taxes[good]:g} on "
            f"{market.good_labels.describe(good)} is more than buyers will pay for its fixed "
            f"supply ({government.buyer_prices(prices)[good]:.4g} a unit), so its seller's price "
            "would be negative; lower the tax, or give the good a supply_elasticity"
        )
    incomes = market.budgets + rebate * government.rebate_shares(market.budgets)
    if incomes.min() <= 0:
        raise InputError(
            f"the subsidies cost {-rebate:.4g} or more, and collecting that would make the income "
            f"of {market.buyer_labels.describe(int(incomes.argmin()))} negative; lower the "
            'subsidy, or use rebate = "budget" or "none"'
        )


class _KeptShares(CachedDemand):
    """Spending that keeps each buyer's shares, for the Jacobian and for other budgets."""

    def __init__(self, preferences: Preferences, shares: Floats) -> None:
        super().__init__(preferences)
        self._shares = shares
        self._shares_at: Floats | None = None

    def _full_pass(self) -> Floats:
        if self._shares_at is self._log_prices:
            return np.log(np.maximum(self._budgets @ self._shares, 1e-300))
        self._shares_at = self._log_prices
        found = spending(self.preferences, self._budgets, self._log_prices, self._shares)
        self._normalisers = found.log_normalisers
        return found.log_totals


class _Point(NamedTuple):
    priced: PricedMarket
    asked: Asked
    log_ratios: Floats
    sold: Floats  # what it would be at an equilibrium with these prices held


class _System:
    """The equations at one setting of sigma. A point ends with the rebate over all budgets."""

    def __init__(
        self, market: Market, shifts: Floats, limits: tuple[Floats, Floats], shares: Floats
    ) -> None:
        self._market, self._shifts, self._shares = market, shifts, shares
        self._demand = Demand(market, lambda preferences: _KeptShares(preferences, shares))
        self._lowest, self._highest = limits
        self._may_be_free = limits[0] > price_limits(market.government, market.supply_curves)[0]
        self._sides = np.zeros(market.n_goods)  # -1 held at the lowest price, 1 at the highest

    def solve(self, start: Floats, tolerance: float) -> Solution:
        """Solve, and change which prices are held, until none needs changing."""
        pinned = self._lowest == self._highest
        self._sides = self._passed(start)
        self._sides[pinned] = np.where(self._market.supply_curves.world_priced, -1, 1)[pinned]
        goal = max(tolerance, _ROUGH) if self._market.government.controlled else tolerance
        point, steps = start, 0
        tried: list[tuple[float, bytes]] = []
        for changes in range(_ALL_AT_ONCE + 20 * self._market.n_goods):
            found = damped_newton(self, point, goal)
            point, steps = found.point, steps + found.steps
            pulls = np.where(pinned, 0, -self._sides * found.state.log_ratios)
            sides = np.where(self._sides == 0, self._passed(point), self._sides)
            sides[pulls > tolerance] = 0
            gluts = found.state.log_ratios * (self._may_be_free & (self._sides == 0))
            if found.residual > goal and gluts.min() < 0:  # no price clears it
                sides[gluts.argmin()] = -1
            wrong = np.flatnonzero(sides != self._sides)
            if not wrong.size and (goal == tolerance or found.residual > goal):
                break
            if tried.count(key := (goal, sides.tobytes())) > 3:
                return Solution(point, np.inf, steps, found.state)
            tried.append(key)
            point = self._held_in(point, 0.0)
            let_go = np.flatnonzero(self._may_be_free & (self._sides < sides))
            point[let_go] = np.log(self._lowest[let_go] * 1e-2 / _FREE)  # where demand has a slope
            if not wrong.size or changes >= _ALL_AT_ONCE:
                goal, wrong = tolerance, wrong[:1]
            self._sides[wrong] = sides[wrong]
        # Held prices are put just past their limits, so that rounding cannot bring them inside.
        return Solution(self._held_in(point, 1e-9), found.residual, steps, found.state)

    def approached(self, start: Floats) -> Floats:
        """A better start, by tâtonnement. Leontief demand is too flat for Newton from afar."""
        point = start.copy()
        lowest = np.log(np.maximum(self._lowest - self._shifts, 1e-200)) - 1e-9
        elasticities = self._market.supply_curves.elasticities
        for _ in range(_APPROACH_STEPS):
            self._sides = self._passed(point)
            self._sides[np.isinf(elasticities)] = -1
            _, at, misses = self.evaluate(point)
            moves = np.nan_to_num(at.log_ratios / (1 + elasticities)).clip(-1, 1)
            point[:-1] = np.maximum(point[:-1] + moves, lowest)
            point[-1] += np.nan_to_num(misses[-1], posinf=0) / 2
        return point

    def _passed(self, point: Floats) -> Floats:
        prices = np.exp(point[:-1]) + self._shifts
        return (prices > self._highest) * 1.0 - ((prices < self._lowest) & (self._lowest > 0))

    def _limits(self) -> Floats:
        return np.where(self._sides > 0, self._highest, self._lowest)

    def _held_in(self, point: Floats, margin: float) -> Floats:
        at_limits = np.log(self._limits() - self._shifts) + margin * self._sides
        return np.append(np.where(self._sides == 0, point[:-1], at_limits), point[-1])

    def evaluate(self, point: Floats) -> tuple[Floats, _Point, Floats]:
        """The point, the market there, and by how much each equation is missed."""
        market, held = self._market, self._sides != 0
        prices = np.where(held, self._limits(), np.exp(point[:-1]) + self._shifts)
        log_prices = np.log(np.where(prices > 0, prices, 1.0))
        priced = PricedMarket(market, prices, log_prices, float(point[-1]) * market.total_budget)
        usable = np.abs(point).max() < _LOG_RANGE and priced.buyer_prices.min() > 0
        if not (usable and priced.incomes.any()):
            nothing = np.zeros(market.n_goods)
            return point, _Point(priced, Asked(nothing), nothing, nothing), point + np.inf
        if (short := np.flatnonzero(self._sides > 0)).size:
            asked = self._demand.ask_under_ceilings(priced, short)
        else:
            log_paid = priced.log_buyer_prices
            asked = Asked(self._demand.batch.log_totals(log_paid, priced.incomes) - log_paid)
        log_ratios = asked.log_quantities - priced.log_offered
        by_demand = held & (log_ratios < 0) | (self._sides < 0)
        sold = np.where(by_demand, np.exp(asked.log_quantities), priced.offered)
        gap = (priced.buyer_prices - prices) @ sold / market.total_budget - point[-1]
        misses = np.append(np.where(held, 0, log_ratios), gap if market.government.rebated else 0)
        return point, _Point(priced, asked, log_ratios, sold), misses

    def direction(self, point: Floats, at: _Point, misses: Floats) -> Floats | None:
        """The Newton step from the point last evaluated."""
        market, priced, free = self._market, at.priced, self._sides == 0
        government, goods = market.government, market.n_goods
        slopes, moving = self._quantity_slopes(at)
        moves = np.where(free, priced.prices - self._shifts, 0.0)  # of p, for a unit step
        slopes[:, :-1] *= np.where(free, moves * (1 + government.taxes) / priced.buyer_prices, 1)
        elasticities = np.where(free, market.supply_curves.elasticities, 0.0)
        supply_slopes = np.where(elasticities > 0, elasticities * moves / priced.prices, 0.0)

        revenues = (priced.buyer_prices - priced.prices) * at.sold / market.total_budget
        revenue_slopes = np.where(free, 0, revenues) @ slopes
        revenue_slopes[:-1] += revenues * supply_slopes
        revenue_slopes[:-1] += government.taxes * moves * at.sold / market.total_budget
        matrix = np.vstack([slopes, revenue_slopes])
        matrix.flat[:: goods + 2] -= np.append(supply_slopes, 1.0)

        unknowns = np.flatnonzero(np.append(free | moving, government.rebated))
        step = np.zeros(goods + 1)
        system = matrix[np.ix_(unknowns, unknowns)], -misses[unknowns]
        if not all(np.isfinite(each).all() for each in system):
            return None
        try:
            singular = market.preferences.leontief.any()  # it may be, with many equilibria
            step[unknowns] = np.linalg.lstsq(*system)[0] if singular else np.linalg.solve(*system)
        except np.linalg.LinAlgError:
            return None
        step[:-1] *= free
        longest = np.abs(step).max()
        return step / max(1.0, longest / 20) if np.isfinite(longest) else None

    def _quantity_slopes(self, at: _Point) -> tuple[Floats, Mask]:
        """Slopes of log quantities, and the goods whose rations or queues bind.

        A column is for a good's log cost or, if it is rationed, its tightness. The last is for the
        rebate.
        """
        market, priced, shares = self._market, at.priced, self._shares
        money, binding = priced.incomes, np.zeros(market.n_goods, dtype=bool)
        totals = np.exp(at.asked.log_quantities) * priced.buyer_prices
        if (rationing := at.asked.rationing) is not None:
            choices, goods = self._demand.choices, rationing.goods
            assert choices is not None
            shares *= choices.free_shares[-1][:, None]
            shares[:, goods] = choices.free_shares[:-1].T
            money, totals[goods], binding[goods] = (
                choices.free_money,
                choices.totals,
                choices.binding,
            )
        totals = np.maximum(totals, TINY_SHARE * market.total_budget)
        slopes = np.zeros((market.n_goods, market.n_goods + 1))
        slopes[:, :-1] = quantity_slopes(shares, money * market.preferences.price_power, totals)
        if rationing is not None and choices is not None:
            rows = np.flatnonzero(np.isfinite(rationing.rations))
            slopes[:, goods[rows]] = ration_slopes(choices, rows, shares, totals, goods[rows])
        if market.government.rebated:
            parts = market.government.rebate_shares(market.budgets) * (priced.incomes > 0)
            slopes[:, -1] = parts @ shares * market.total_budget / totals
        return slopes, binding
