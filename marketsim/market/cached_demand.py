"""Total spending at the prices of the moment, computed once however often it is asked for."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from marketsim._types import Floats, Indices, Mask
from marketsim.market.preferences import Preferences
from marketsim.market.spending import SAFE_EXPONENT, TINY_SHARE, spending


class CachedDemand:
    """Spending that is remembered until it is asked for with other arrays, and then made afresh.

    The arrays of log prices and budgets that it is given must not be changed afterwards.
    """

    def __init__(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self._log_prices = self._budgets = self._normalisers = np.empty(0)
        self._totals: Floats | None = None

    def log_totals(self, log_prices: Floats, budgets: Floats) -> Floats:
        """The log of the money spent on each good."""
        self._move_to(log_prices, budgets)
        if self._totals is None:
            self._totals = self._full_pass()
        return self._totals

    def log_totals_of(self, log_prices: Floats, budgets: Floats, goods: Indices) -> Floats:
        """`log_totals` for some goods only."""
        return self.log_totals(log_prices, budgets)[goods]

    def log_normalisers(self, log_prices: Floats) -> Floats:
        """The log of each buyer's softmax denominator."""
        self._pass_at(log_prices)
        return self._normalisers

    def sum_log_normalisers(self, log_prices: Floats, weights: Floats) -> float:
        """A weighted sum of `log_normalisers`."""
        return float(np.einsum("j,j->", weights, self.log_normalisers(log_prices)))

    def saved(self, log_prices: Floats) -> dict[str, Any]:
        """What decides the last digits of later answers, as plain data."""
        return {}

    def restore(self, saved: dict[str, Any], log_prices: Floats, budgets: Floats) -> None:
        """Go on from what was `saved` at these prices."""

    def _pass_at(self, log_prices: Floats) -> None:
        """Make a full pass at these prices, with any budgets, unless one has been made."""
        known = self._budgets.size
        self.log_totals(log_prices, self._budgets if known else np.ones_like(self.preferences.rho))

    def _move_to(self, log_prices: Floats, budgets: Floats) -> None:
        if budgets is not self._budgets:
            self._budgets, self._totals = budgets, None
            self._budgets_changed()
        if log_prices is not self._log_prices:
            self._log_prices, self._totals = log_prices, None

    def _budgets_changed(self) -> None:
        pass

    def _full_pass(self) -> Floats:
        totals, self._normalisers = spending(self.preferences, self._budgets, self._log_prices)
        return totals


class SmallSpending(NamedTuple):
    """What `small_spending` finds. Where it is not `safe`, use `spending`, which has guards."""

    log_totals: Floats
    terms: Floats  # of each buyer's softmax, at log prices less `top`
    sums: Floats
    top: Floats
    safe: Mask


def small_spending(
    log_prices: Floats,
    log_terms: Floats,
    price_power: Floats,
    steepest: Floats | float,
    budget_shares: Floats,
    log_money: Floats,
) -> SmallSpending | None:
    """`spending` in the fewest NumPy calls. With one more axis in front, it does many markets.

    It gives None if in every market the prices are too far apart to be safe.
    """
    top = np.maximum.reduce(log_prices, -1, keepdims=True)
    relative = log_prices - top
    gentle = np.minimum.reduce(relative, -1) * steepest >= -SAFE_EXPONENT
    if not (count := np.count_nonzero(gentle)):
        return None
    if count < gentle.size:
        relative[~gentle] = 0  # so that nothing overflows in an answer that is discarded
    terms = price_power[..., None] * relative[..., None, :]
    terms += log_terms
    sums = np.exp(terms, out=terms) @ _ones(log_prices.shape[-1])
    fractions = np.maximum(((budget_shares / sums)[..., None, :] @ terms)[..., 0, :], TINY_SHARE)
    safe = gentle & (np.minimum.reduce(fractions, -1) > TINY_SHARE)
    return SmallSpending(np.log(fractions) + log_money, terms, sums, top, safe)


_ones = lru_cache(maxsize=16)(np.ones)


class SmallDemand(CachedDemand):
    """A market so small that overhead is what counts."""

    def __init__(self, preferences: Preferences) -> None:
        super().__init__(preferences)
        self._log_terms = preferences.log_values * preferences.value_power[:, None]
        self._spent: SmallSpending | None = None  # in the last pass, unless that needed guards

    def spending_arguments(self, budgets: Floats) -> tuple[Floats, Floats, float, Floats, Floats]:
        """All that `small_spending` takes after the log prices."""
        self._move_to(self._log_prices, budgets)
        return self._buyers

    def log_normalisers(self, log_prices: Floats) -> Floats:
        """The log of each buyer's softmax denominator."""
        if log_prices is not self._log_prices or self._totals is None:
            self._pass_at(log_prices)
        if self._spent is None:
            return self._normalisers
        logs: Floats = np.log(self._spent.sums)
        logs += self.preferences.price_power * self._spent.top
        return logs

    def sum_log_normalisers(self, log_prices: Floats, weights: Floats) -> float:
        """A weighted sum of `log_normalisers`."""
        return float(weights.dot(self.log_normalisers(log_prices)))

    def _budgets_changed(self) -> None:
        preferences, money = self.preferences, self._budgets.sum() or 1.0
        tastes = self._log_terms, preferences.price_power, preferences.steepest
        self._buyers = *tastes, self._budgets / money, np.log([money])

    def _full_pass(self) -> Floats:
        spent = small_spending(self._log_prices, *self._buyers)
        self._spent = spent if spent is not None and spent.safe else None
        return super()._full_pass() if self._spent is None else self._spent.log_totals
